/* Compiles the HRTF panner's inner loops for any processor. */
#define LANES 4
#include "kernels/binaural/loops.inc"
