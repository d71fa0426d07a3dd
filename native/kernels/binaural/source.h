/* What the nodes that place their input share. */
#ifndef TREADLE_BINAURAL_SOURCE_H
#define TREADLE_BINAURAL_SOURCE_H

#include <string.h>

#include "kernels/binaural/table.h"

/* python: begin */
typedef struct treadle_binaural {
    const treadle_hrtf *hrtf;
    int32_t channels; /* of sound; a Head's may follow */
} treadle_binaural;
/* python: end */

/* [audio] The mean of the first inputs, from `start` on. It is written to `room` if need be. */
static inline const float *mono_input(const treadle_block *block, int32_t channels, int32_t start,
                                      int32_t frames, float *restrict room) {
    if (channels == 1) return block->inputs[0] + start;
    const float share = 1.0f / (float)channels;
    memset(room, 0, (size_t)frames * sizeof(float));
    for (int32_t channel = 0; channel < channels; channel++)
        for (int32_t i = 0; i < frames; i++) room[i] += share * block->inputs[channel][start + i];
    return room;
}

#endif
