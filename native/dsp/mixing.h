/* Weighted sums and gain, shared by the buses and by plugins. */
#ifndef TREADLE_MIXING_H
#define TREADLE_MIXING_H

#include "treadle_plugin.h"

/* [audio] target = source at a gain in decibels. The two may be the same array. */
void apply_gain_db(const treadle_parameter *gain_db, const float *source, float *target,
                   int32_t frames);

/* A whole kernel. Its config is a float weight for each output and input, output by output, and
 * its first parameter is a gain in decibels. */
size_t mixer_bytes(const treadle_setup *setup);
void mixer_prepare(void *state, const treadle_setup *setup);
void mixer_process(void *state, treadle_block *block);

#endif
