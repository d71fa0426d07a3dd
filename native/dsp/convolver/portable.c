/* Compiles the convolver's inner loops for any processor. */
#define LANES 4
#include "dsp/convolver/loops.inc"
