/* Generates a bumpy surface: random heights between -1 and 1, evenly spaced along a path and joined
 * smoothly. Being tied to distance, their spectrum rises with speed and is the same at every sample
 * rate. */
#ifndef TREADLE_BUMPS_H
#define TREADLE_BUMPS_H

#include "dsp/random.h"

/* Holds a position on a bumpy surface: the heights behind and ahead, and the fraction of the way
 * between them. */
typedef struct bumps {
    random_stream rng;
    double fraction, behind, ahead;
} bumps;

/* Returns a curve that rises from 0 to 1 as the fraction does, and is level at both ends. */
static inline double smooth_step(double fraction) {
    return fraction * fraction * (3.0 - 2.0 * fraction);
}

/* Any more bumps a second would be aliased at some sample rates and not at others. */
#define BUMPS_MAX_PER_S 40000.0

/* Moves on by `count` bumps in one frame, and returns the height there. */
static inline double bumps_advance(bumps *self, double count, double rate_hz) {
    if (__builtin_expect(count * rate_hz > BUMPS_MAX_PER_S, 0)) count = BUMPS_MAX_PER_S / rate_hz;
    for (self->fraction += count; self->fraction >= 1.0; self->fraction -= 1.0) {
        self->behind = self->ahead;
        self->ahead = random_signed(&self->rng);
    }
    return self->behind + (self->ahead - self->behind) * smooth_step(self->fraction);
}

/* A roughness is a surface with bumps of several sizes, the finer ones lower, as on worn wood or
 * stone. */
enum { ROUGHNESS_SIZES = 4 };
typedef struct roughness {
    bumps sizes[ROUGHNESS_SIZES];
} roughness;

/* Returns a new rough surface, seeded from the random stream. */
static inline roughness roughness_from(random_stream *rng) {
    roughness made = {0};
    for (int k = 0; k < ROUGHNESS_SIZES; k++) made.sizes[k].rng = random_fork(rng);
    return made;
}

/* Moves along a rough surface by `count` of its coarsest bumps in one frame, and returns the height
 * there. */
static inline double roughness_advance(roughness *self, double count, double rate_hz) {
    static const double fineness[] = {1.0, 2.71, 7.13, 19.3}, heights[] = {1.0, 0.37, 0.14, 0.05};
    double height = 0.0;
    for (int k = 0; k < ROUGHNESS_SIZES; k++)
        height += heights[k] * bumps_advance(&self->sizes[k], fineness[k] * count, rate_hz);
    return height;
}

#endif
