#if defined(__x86_64__)
#define LANES 16
#define VECTORS_IN_FLIGHT 4
#define TARGET __attribute__((target("avx512f,avx2,fma")))
#define LOOPS simd_avx512
#include "dsp/simd_loops.inc"
#endif
