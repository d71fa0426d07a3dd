#if defined(__x86_64__)
#define LANES 8
#define TARGET __attribute__((target("avx2,fma")))
#define LOOPS binaural_avx2
#include "kernels/binaural/loops.inc"
#endif
