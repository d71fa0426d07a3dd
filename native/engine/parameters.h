/* The value of a playing parameter, which the audio thread owns, and the ramp that leads to it. */
#ifndef TREADLE_PARAMETERS_H
#define TREADLE_PARAMETERS_H

#include <stdbool.h>

#include "dsp/simd.h"
#include "treadle_plugin.h"

/* python: begin */
/* Longer device periods are run in slices, so a new period size needs no new graph. */
enum { TREADLE_SLICE_FRAMES = 256 };

typedef struct treadle_parameter_state {
    treadle_parameter *parameter; /* what the kernel sees */
    float *values;
    const float *signal; /* another node's output that it follows, or NULL */
    float start, target; /* the ends of the ramp */
    int64_t ramp_frames, ramp_position;

    /* What it was last set to; for a choice, the index. Python reads all three as it plays. */
    double value;
    double user_value; /* the last value that came from the user and not a patch, or infinity */
    uint64_t set_after; /* the serial of the last command that was executed before that set */
    double minimum, maximum, smoothing_s;
    /* For a choice: by index, a number for each name, which is the same in every graph. */
    const int32_t *choice_ids;
} treadle_parameter_state;
/* python: end */

/* All [audio]. A "portable" value means the same in every graph: it is the parameter's number, or
 * the id of a choice's name. */

/* Returns a value of this parameter as a portable one. */
double parameter_to_portable(const treadle_parameter_state *self, double value);
/* Turns a portable value into the nearest that this parameter takes. Returns false if it takes
 * none, because it follows a signal or lacks that choice. */
bool parameter_from_portable(const treadle_parameter_state *self, double *value);
/* Stores a value that is in range, and starts a linear ramp to it. */
void parameter_set(treadle_parameter_state *self, double value, int64_t ramp_frames);
/* Sets a parameter of a new graph to `value`. If `old` is in the middle of a ramp, that goes on to
 * `value`, from no higher than `ceiling`. `rate_ratio` is the new sample rate over the old. */
void parameter_continue(treadle_parameter_state *self, const treadle_parameter_state *old,
                        double value, double ceiling, double rate_ratio);
/* Fills the values of the next slice. Returns whether they are moving. */
bool parameter_run(treadle_parameter_state *self, const simd_loops *loops, int32_t frames);

#endif
