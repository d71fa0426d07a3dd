/* SSE2 or NEON, and the choice between the instruction sets. */
#define LANES 4
#define TARGET
#define LOOPS grains_portable
#include "kernels/granulator/loops.inc"
