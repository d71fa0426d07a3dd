/* Compiles the granulator's inner loops for AVX-512. */
#if defined(__x86_64__)
#define LANES 16
#include "kernels/granulator/loops.inc"
#endif
