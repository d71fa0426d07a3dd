/* Compiles the convolver's inner loops for AVX2. */
#if defined(__x86_64__)
#define LANES 8
#include "dsp/convolver/loops.inc"
#endif
