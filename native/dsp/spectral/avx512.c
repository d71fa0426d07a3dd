/* Compiles the FFT's inner loops for AVX-512. */
#if defined(__x86_64__)
#define LANES 16
#include "dsp/spectral/loops.inc"
#endif
