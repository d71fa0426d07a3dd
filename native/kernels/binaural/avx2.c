/* Compiles the HRTF panner's inner loops for AVX2. */
#if defined(__x86_64__)
#define LANES 8
#include "kernels/binaural/loops.inc"
#endif
