/* Tracks the front wheel's way across a height map that repeats like tiles.
 *
 * The wheel moves at its own speed in every frame. Texture coordinates from a game only steer it,
 * so that neither their rate nor their jitter is felt. Places are in widths and heights of the
 * map. */
#ifndef TREADLE_BIKE_PATH_H
#define TREADLE_BIKE_PATH_H

#include <stdbool.h>

#include "dsp/units.h"
#include "kernels/bike/bike.h"

/* Holds the front wheel's place and direction on the map, and how far it is from the game's
 * place. */
typedef struct path {
    double u, v;
    double along_u, along_v; /* the direction, of length 1 on the ground */
    double error_u, error_v; /* how far the game's place is ahead */
    double fix_u, fix_v;     /* the game's place when the direction was last taken */
    bool steered;
} path;

/* Tells how far u and v on a map change in a metre of ground. */
typedef struct map_scale {
    double u, v;
} map_scale;

#define PATH_CATCH_UP_M 0.4
#define PATH_JUMP_M 0.3
#define PATH_BASELINE_M 0.05

/* Wraps a map coordinate into the range from 0 to 1. */
static inline double within_tile(double place) {
    return place >= 0.0 && place < 1.0 ? place : place - floor(place);
}

/* Wraps a difference of map coordinates into the range from -0.5 to 0.5. */
static inline double wrapped_difference(double difference) {
    return difference - floor(difference + 0.5);
}

/* Returns the map's height at (u, v), from 0 to 1, interpolated between the centres of the pixels.
 * v runs upwards. */
static inline float map_height(const treadle_height_map *map, double u, double v) {
    const double x = u * map->columns + 0.5, y = (1.0 - v) * map->rows + 0.5;
    const int32_t column = (int32_t)x, row = (int32_t)y;
    const float across = (float)(x - column), down = (float)(y - row);
    const int32_t left = (column ? column : map->columns) - 1;
    const int32_t right = column < map->columns ? column : 0;
    const uint16_t *above = map->heights + (size_t)((row ? row : map->rows) - 1) * map->columns;
    const uint16_t *below = map->heights + (size_t)(row < map->rows ? row : 0) * map->columns;
    const float upper = above[left] + across * (float)(above[right] - above[left]);
    const float lower = below[left] + across * (float)(below[right] - below[left]);
    return (upper + down * (lower - upper)) * (1.0f / 65535.0f);
}

/* Moves the wheel forwards and sideways, and corrects part of its distance from the game's
 * place. */
static inline void path_advance(path *self, map_scale scale, double step_m, double sideways_m) {
    /* The error is under PATH_JUMP_M, so the wheel never backs over a ridge to correct it. */
    const double fraction = step_m * (1.0 / PATH_CATCH_UP_M);
    const double nudge_u = fraction * self->error_u, nudge_v = fraction * self->error_v;
    self->error_u -= nudge_u;
    self->error_v -= nudge_v;
    self->u = within_tile(self->u + nudge_u +
                          scale.u * (step_m * self->along_u - sideways_m * self->along_v));
    self->v = within_tile(self->v + nudge_v +
                          scale.v * (step_m * self->along_v + sideways_m * self->along_u));
}

/* Steers the wheel by the game's report that it was at (u, v), `since_m` ago. The first report, or
 * one that is far off, makes it jump there. */
static inline void path_steer(path *self, map_scale scale, double u, double v, double since_m) {
    const double moved_u_m = wrapped_difference(u - self->fix_u) / scale.u;
    const double moved_v_m = wrapped_difference(v - self->fix_v) / scale.v;
    const double moved_m = hypot(moved_u_m, moved_v_m);
    if (self->steered && moved_m >= PATH_BASELINE_M) {
        self->along_u = moved_u_m / moved_m;
        self->along_v = moved_v_m / moved_m;
    }
    if (!self->steered || moved_m >= PATH_BASELINE_M) {
        self->fix_u = u;
        self->fix_v = v;
    }
    self->error_u = wrapped_difference(u + scale.u * since_m * self->along_u - self->u);
    self->error_v = wrapped_difference(v + scale.v * since_m * self->along_v - self->v);
    if (!self->steered || hypot(self->error_u / scale.u, self->error_v / scale.v) > PATH_JUMP_M) {
        self->u = within_tile(self->u + self->error_u);
        self->v = within_tile(self->v + self->error_v);
        self->error_u = self->error_v = 0.0;
    }
    self->steered = true;
}

#endif
