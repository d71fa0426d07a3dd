/* A smooth random curve between about -1 and 1, with detail at three time scales. */
#ifndef TREADLE_WANDER_H
#define TREADLE_WANDER_H

#include "dsp/random.h"

enum { WANDER_SCALES = 3 };

typedef struct wander {
    struct wander_scale {
        random_stream chance;
        double phase;
        float from, to;
    } scales[WANDER_SCALES];
} wander;

static inline void wander_prepare(wander *self, random_stream *seeds) {
    for (struct wander_scale *scale = self->scales; scale < self->scales + WANDER_SCALES; scale++)
        *scale = (struct wander_scale){.chance = random_fork(seeds), .phase = 1.0};
}

/* Moves on by a share of the time between two turns of the slowest scale. */
static inline float wander_advance(wander *self, double turns) {
    float sum = 0.0f, weight = 0.8f;
    for (struct wander_scale *scale = self->scales; scale < self->scales + WANDER_SCALES; scale++) {
        for (scale->phase += turns; scale->phase >= 1.0; scale->phase -= 1.0) {
            scale->from = scale->to;
            scale->to = random_signed(&scale->chance);
        }
        const float x = (float)scale->phase;
        sum += weight * (scale->from + (scale->to - scale->from) * x * x * (3.0f - 2.0f * x));
        weight *= 0.5f;
        turns *= 2.718; /* no whole ratio, so that the scales never turn together */
    }
    return sum;
}

#endif
