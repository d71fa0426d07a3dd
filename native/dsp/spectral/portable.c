/* Compiles the FFT's inner loops for any processor. */
#define LANES 4
#include "dsp/spectral/loops.inc"
