/* A unit map spreads the units of one surface and stream evenly over a square, by two of their
 * descriptors.
 *
 * x is a unit's rank by the first. That cuts the square into strips of equally many units, and y is
 * its rank by the second within its strip. Places are stored strip by strip with y rising, so a
 * search needs no tree, and takes as long whatever the corpus holds. */
#ifndef TREADLE_UNIT_MAP_H
#define TREADLE_UNIT_MAP_H

#include "treadle_plugin.h"

/* python: begin */
enum { MAX_NEIGHBOURS = 64, MAX_RESTING_UNITS = 32, JOIN_FEATURES = 3 };
/* The bass bands are third octaves, from BASS_TOP_HZ downwards. */
enum { BASS_BANDS = 8, BASS_TOP_HZ = 125, BASS_Q = 6 };

/* Holds a unit's index and its coordinates on the map, each from 0 to 1. */
typedef struct unit_place {
    float x, y;
    int32_t unit;
} unit_place;

/* Holds the units of one surface and stream: their places on the map, their samples and their
 * gains. */
typedef struct unit_map {
    int32_t count, strips; /* strip s starts at place s * count / strips */
    const unit_place *places;
    int32_t x_descriptor, y_descriptor;
    const float *x_values; /* rising */
    const float *y_values; /* by place */
    /* These are indexed by unit. */
    const float *gains, *join_features;
    const int16_t *samples; /* interleaved, at the engine's rate */
    int32_t channels;
    float bass_fractions[BASS_BANDS]; /* see bass_filter.h */
} unit_map;

/* [audio] Writes the k units nearest to (x, y) that are not excluded to `units`, nearest first, and
 * returns how many it found. */
int32_t unit_map_nearest(const unit_map *map, float x, float y, int32_t k, const int32_t *excluded,
                         int32_t excluded_count, int32_t *units);
/* python: end */

/* [audio] Returns the place on the map where a sound with these descriptors would lie. */
unit_place unit_map_locate(const unit_map *map, const float *descriptors);

#endif
