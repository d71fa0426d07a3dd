/* Compiles the general inner loops for AVX2. */
#if defined(__x86_64__)
#define LANES 8
#include "dsp/simd/loops.inc"
#endif
