/* Compiles the granulator's inner loops for any processor. */
#define LANES 4
#include "kernels/granulator/loops.inc"
