/* Gathers the general inner loops. Each instruction set's .c file includes it: see
 * dsp/vectors.inc. */
#include <string.h>

#include "dsp/physical/body.h"
#include "dsp/hints.h"
#include "dsp/units.h"
#include "dsp/vectors.inc"

#define VECTORS(array) ((vector *)(array))

#include "dsp/simd/body.inc"
#include "dsp/simd/buffers.inc"
#include "dsp/simd/modes.inc"

const simd_loops LOOPS(simd_loops) = {ring_modes, correct_modes, mode_energy, add_ping,
                                      touch_body, advance_body,  ring_banks,  scale,
                                      mix,        ramp,          is_finite};
