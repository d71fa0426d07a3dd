/* Compiles the convolver's inner loops for AVX-512. */
#if defined(__x86_64__)
#define LANES 16
#include "dsp/convolver/loops.inc"
#endif
