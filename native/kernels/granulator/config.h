/* Declares the config of Granulator's kernel. */
#ifndef TREADLE_GRANULATOR_CONFIG_H
#define TREADLE_GRANULATOR_CONFIG_H

#include "treadle_plugin.h"

/* python: begin */
enum { TREADLE_TAPE_BANDS = 9, TREADLE_TAPE_MARGIN_FRAMES = 4096 };

/* Holds a Granulator's source, the filters for its band-limited copies, and its polyphony. */
typedef struct treadle_granulator_config {
    const float *samples; /* a loop, continued by the margin on both sides; NULL: use the input */
    int64_t frames;       /* of the loop, or of the input that `position` spans */
    /* These are the filters of the bands (see tape.h): 2 * reach taps, the first for reach frames
     * ago. Bands with two samples a frame follow them with the taps for half a frame later. */
    const float *taps[TREADLE_TAPE_BANDS];
    int32_t reach_frames[TREADLE_TAPE_BANDS]; /* multiples of 16 */
    int32_t polyphony, autoplay;
} treadle_granulator_config;
/* python: end */

#endif
