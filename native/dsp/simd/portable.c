/* Compiles the general inner loops for any processor. */
#define LANES 4
#include "dsp/simd/loops.inc"
