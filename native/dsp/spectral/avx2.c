/* Compiles the FFT's inner loops for AVX2. */
#if defined(__x86_64__)
#define LANES 8
#include "dsp/spectral/loops.inc"
#endif
