/* Declares the asset and the config of the ObjectPlayer kernel. */
#ifndef TREADLE_OBJECT_PLAYER_H
#define TREADLE_OBJECT_PLAYER_H

#include "dsp/physical/modes.h"
#include "kernels/sounding_object/surface.h"

/* python: begin */
/* Names the three ways in which an object can be touched. */
enum treadle_touch { TREADLE_TOUCH_SCRAPE = 0, TREADLE_TOUCH_ROLL = 1, TREADLE_TOUCH_HIT = 2 };

/* Holds a sounding object as the kernel plays it. The surface's modes come first, and any further
 * ones are the same everywhere. */
typedef struct treadle_object_asset {
    treadle_mode_table table;
    const treadle_surface *surface; /* or NULL */
    /* The loudness of a point is the sum of these times its squared gains, and is usually 1. */
    const float *powers;
    double levels[3]; /* for each touch, per newton-second */
    double lowest_hz;
} treadle_object_asset;

/* Holds one row of a score: when, how, where and how fast the object is touched. */
typedef struct treadle_gesture {
    int64_t frame;
    int32_t touch;
    float point_m[3], speed_mps;
} treadle_gesture;

/* Holds how many modes the kernel must have room for, and its score. */
typedef struct treadle_object_player_config {
    int32_t max_modes, gesture_count;
    const treadle_gesture *gestures; /* in order of time */
} treadle_object_player_config;
/* python: end */

#endif
