/* Generates a smooth random curve between about -1 and 1, with detail at three time scales (value
 * noise). */
#ifndef TREADLE_SMOOTH_NOISE_H
#define TREADLE_SMOOTH_NOISE_H

#include "dsp/random.h"

enum { NOISE_SCALES = 3 };

/* Holds a smooth random curve: at each time scale, the two random values that it is moving
 * between. */
typedef struct smooth_noise {
    struct noise_scale {
        random_stream rng;
        double phase;
        float from, to;
    } scales[NOISE_SCALES];
} smooth_noise;

/* Seeds each time scale of a smooth random curve. */
static inline void smooth_noise_prepare(smooth_noise *self, random_stream *seeds) {
    for (struct noise_scale *scale = self->scales; scale < self->scales + NOISE_SCALES; scale++)
        *scale = (struct noise_scale){.rng = random_fork(seeds), .phase = 1.0};
}

/* Advances the curve by a number of cycles, and returns its value. In one cycle the slowest scale
 * moves from one random value to the next. */
static inline float smooth_noise_advance(smooth_noise *self, double cycles) {
    float sum = 0.0f, weight = 0.8f;
    for (struct noise_scale *scale = self->scales; scale < self->scales + NOISE_SCALES; scale++) {
        for (scale->phase += cycles; scale->phase >= 1.0; scale->phase -= 1.0) {
            scale->from = scale->to;
            scale->to = random_signed(&scale->rng);
        }
        const float x = (float)scale->phase;
        sum += weight * (scale->from + (scale->to - scale->from) * x * x * (3.0f - 2.0f * x));
        weight *= 0.5f;
        cycles *= 2.718; /* no whole ratio, so that the scales never change direction together */
    }
    return sum;
}

#endif
