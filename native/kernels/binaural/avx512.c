/* Compiles the HRTF panner's inner loops for AVX-512. */
#if defined(__x86_64__)
#define LANES 16
#include "kernels/binaural/loops.inc"
#endif
