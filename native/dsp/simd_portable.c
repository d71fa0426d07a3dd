/* SSE2 or NEON, which every 64-bit x86 or ARM processor has. */
#define LANES 4
#define VECTORS_IN_FLIGHT 5
#define TARGET
#define LOOPS simd_portable
#include "dsp/simd_loops.inc"
