/* Declares the config of Bike's kernel. */
#ifndef TREADLE_BIKE_H
#define TREADLE_BIKE_H

#include "treadle_plugin.h"

/* python: begin */
/* At this speed a corpus plays at the level at which it was recorded. */
enum { TREADLE_BIKE_ORDINARY_MPS = 5 };

/* Holds a displacement map as 16-bit heights. */
typedef struct treadle_height_map {
    const uint16_t *heights; /* row by row from the top; NULL: level ground */
    int32_t columns, rows;
} treadle_height_map;

/* Holds a Bike's height map, its tour of the surfaces, and the codes of its notices. */
typedef struct treadle_bike_config {
    treadle_height_map map;
    int32_t surface_count;
    const float *visit_scales; /* how long the tour stays on each surface; 1 on average */
    uint16_t lost_notice, pulses_notice;
} treadle_bike_config;
/* python: end */

#endif
