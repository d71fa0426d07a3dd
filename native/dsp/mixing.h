/* Declares the weighted sums and the gain that the buses and plugins share. */
#ifndef TREADLE_MIXING_H
#define TREADLE_MIXING_H

#include "treadle_plugin.h"

/* [audio] Copies `source` to `target` at a gain in decibels, which may change at every frame. The
 * two may be the same array. */
void apply_gain_db(const treadle_parameter *gain_db, const float *source, float *target,
                   int32_t frames);

/* These three functions make up a kernel that mixes its inputs into its outputs. Its config is a
 * float weight for each output and input, output by output, and its first parameter is a gain in
 * decibels. */
size_t mixer_bytes(const treadle_setup *setup);
void mixer_prepare(void *state, const treadle_setup *setup);
void mixer_process(void *state, treadle_block *block);

#endif
