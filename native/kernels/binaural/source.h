/* Declares the config and the downmix that Binaural's and Feet's kernels share. */
#ifndef TREADLE_BINAURAL_SOURCE_H
#define TREADLE_BINAURAL_SOURCE_H

#include <string.h>

#include "kernels/binaural/table.h"

/* python: begin */
/* Holds the HRTF table of a node that places its input, and how many of its inputs are sound. */
typedef struct treadle_binaural {
    const treadle_hrtf *hrtf;
    int32_t channels; /* of sound; a Head's may follow */
} treadle_binaural;
/* python: end */

/* [audio] Returns the mean of the first `channels` inputs, from `start` on. It is written to
 * `scratch` unless there is only one. */
static inline const float *mono_input(const treadle_block *block, int32_t channels, int32_t start,
                                      int32_t frames, float *restrict scratch) {
    if (channels == 1) return block->inputs[0] + start;
    const float weight = 1.0f / (float)channels;
    memset(scratch, 0, (size_t)frames * sizeof(float));
    for (int32_t channel = 0; channel < channels; channel++)
        for (int32_t i = 0; i < frames; i++)
            scratch[i] += weight * block->inputs[channel][start + i];
    return scratch;
}

#endif
