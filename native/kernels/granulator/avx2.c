#if defined(__x86_64__)
#define LANES 8
#define TARGET __attribute__((target("avx2,fma")))
#define LOOPS grains_avx2
#include "kernels/granulator/loops.inc"
#endif
