#if defined(__x86_64__)
#define LANES 8
#define VECTORS_IN_FLIGHT 6
#define TARGET __attribute__((target("avx2,fma")))
#define LOOPS simd_avx2
#include "dsp/simd_loops.inc"
#endif
