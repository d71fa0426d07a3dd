#if defined(__x86_64__)
#define LANES 8
#define TARGET __attribute__((target("avx2,fma")))
#define LOOPS spectral_avx2
#include "dsp/spectral/loops.inc"
#endif
