/* Models what two tyres pass on to the rider from the height under the front one. */
#ifndef TREADLE_BIKE_WHEELS_H
#define TREADLE_BIKE_WHEELS_H

#include "dsp/filter.h"

/* The trail is kept by distance, so the rear wheel is on time however the speed changes. */
enum { TRAIL_CELLS = 4096, TRAIL_CELLS_PER_M = 1000 };

/* Holds the tyres' high-pass filter, and the trail of heights that the rear wheel has yet to
 * cross. */
typedef struct wheels {
    filter hop;
    double cell; /* the front wheel's place on the trail */
    float front_m;
    float trail_m[TRAIL_CELLS];
} wheels;

/* Below this the bike follows the ground. Above it the tyre gives, and its force is felt. */
#define WHEEL_HOP_HZ 22.0
#define WHEEL_HOP_Q 1.0
/* A wheel is lifted by an edge at once but rolls off it at this slope at most, and so bridges
 * narrow cracks. */
#define MAX_DESCENT_SLOPE 0.3f

static inline void wheels_prepare(wheels *self, double rate_hz) {
    filter_tune(&self->hop, WHEEL_HOP_HZ, WHEEL_HOP_Q, rate_hz);
}

/* Rolls both wheels on by `step_m`, and returns the summed compression of their tyres in metres.
 * Heights count from where the ride began. */
static inline float wheels_roll(wheels *self, float ground_m, double step_m, float wheelbase_m,
                                float rear_gain) {
    const float before_m = self->front_m;
    self->front_m = larger(ground_m, before_m - MAX_DESCENT_SLOPE * (float)step_m);
    const double from = self->cell, cells = step_m * TRAIL_CELLS_PER_M;
    self->cell += cells;
    for (int64_t passed = (int64_t)from + 1; passed <= (int64_t)self->cell; passed++) {
        const float fraction = (float)(((double)passed - from) / cells);
        self->trail_m[passed % TRAIL_CELLS] = before_m + fraction * (self->front_m - before_m);
    }
    const double rear = self->cell + (TRAIL_CELLS - wheelbase_m * TRAIL_CELLS_PER_M);
    const int64_t behind = (int64_t)rear;
    const float first_m = self->trail_m[behind % TRAIL_CELLS];
    const float second_m = self->trail_m[(behind + 1) % TRAIL_CELLS];
    const float rear_m = first_m + (float)(rear - (double)behind) * (second_m - first_m);
    return (float)filter_high(&self->hop, self->front_m + rear_gain * rear_m);
}

#endif
