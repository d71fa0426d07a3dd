/* Picks the place on a corpus's map that the tyres play. Higher ground than of late picks higher
 * units on the first axis. Whatever the ground, every place is about as likely, so a ride has the
 * corpus's own spectrum. */
#ifndef TREADLE_BIKE_TARGETS_H
#define TREADLE_BIKE_TARGETS_H

#include "dsp/random.h"

/* Holds the target (x, y) in the corpus, its random part, and the recent mean and variance of the
 * ground's height. */
typedef struct targets {
    random_stream rng;
    double until_stray;
    float stray, mean, variance;
    float x, y;
} targets;

#define STRAYS_PER_M 20.0
#define HEIGHT_MEMORY_M 8.0
#define HEIGHT_CORRELATION 0.8f
/* Ground that varies by less than a hundredth of its range counts as level. */
#define LEVEL_GROUND_VARIANCE 1e-4f
/* The logistic curve with this slope is within 1% of the normal distribution's. */
#define NORMAL_SLOPE 1.7f

/* Updates the target after the bike has rolled `step_m` onto ground of this height. */
static inline void targets_advance(targets *self, float height, double step_m) {
    self->until_stray -= STRAYS_PER_M * step_m;
    if (self->until_stray <= 0.0) {
        self->until_stray = random_exponential(&self->rng);
        self->stray = random_bell(&self->rng);
        self->y = random_fraction(&self->rng);
    }
    const float fraction = (float)(step_m / HEIGHT_MEMORY_M), above = height - self->mean;
    self->mean += fraction * above;
    self->variance += fraction * (above * above - self->variance);
    const float weight = HEIGHT_CORRELATION / sqrtf(self->variance + LEVEL_GROUND_VARIANCE);
    const float score =
        weight * above + sqrtf(1.0f - weight * weight * self->variance) * self->stray;
    self->x = 1.0f / (1.0f + expf(-NORMAL_SLOPE * clamp(score, -10.0f, 10.0f)));
}

#endif
