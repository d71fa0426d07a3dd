/* Declares the table that holds a set of HRTFs at the engine's rate, as Python prepares it. Many
 * nodes share one. */
#ifndef TREADLE_BINAURAL_TABLE_H
#define TREADLE_BINAURAL_TABLE_H

#include "treadle_plugin.h"

/* python: begin */
enum {
    HRTF_TICK_FRAMES = 64,
    HRTF_DELAY_TAPS = 10,
    HRTF_DELAY_PHASES = 64,
    /* A delay is interpolated between this many later frames and the earlier ones. */
    HRTF_MIN_DELAY_FRAMES = 4
};

/* Describes one triangle of the mesh between a set's directions. */
typedef struct treadle_hrtf_triangle {
    float weights[3][3];   /* times a direction, the weight of each corner */
    int32_t corners[3];    /* points */
    int32_t neighbours[3]; /* the triangle across from each corner */
} treadle_hrtf_triangle;

/* Holds a set of HRTFs for playing: responses and delays at each point of a mesh over the
 * sphere. */
typedef struct treadle_hrtf {
    int32_t taps; /* a multiple of HRTF_TICK_FRAMES */
    int32_t max_delay_frames;
    int32_t centre; /* the point that is heard inside the head */
    const treadle_hrtf_triangle *triangles;
    const float *responses;     /* [point][ear][tap] */
    const float *delays_frames; /* [point][ear] */
    const float *interpolators; /* [HRTF_DELAY_PHASES + 1][HRTF_DELAY_TAPS] */
} treadle_hrtf;
/* python: end */

#endif
