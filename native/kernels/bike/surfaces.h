/* Decides which surfaces are under the wheels: the tour that visits them one by one, and the blend
 * from one to the next. */
#ifndef TREADLE_BIKE_SURFACES_H
#define TREADLE_BIKE_SURFACES_H

#include <stdbool.h>

#include "dsp/random.h"
#include "kernels/bike/bike.h"
#include "kernels/bike/frame_time.h"

/* Holds the surface that a cruising bike is on, and how long it stays there. */
typedef struct tour {
    random_stream rng;
    int32_t surface;
    int64_t arrived_frame;
    double stay_s;
    double lap_stay_s; /* on an average surface; 0 in the first lap */
} tour;

#define MIN_STAY_S 1.7
#define MEAN_LINGER_S 5.0

static inline tour tour_from(int32_t surface, random_stream rng) {
    return (tour){.rng = rng, .surface = surface, .stay_s = MIN_STAY_S};
}

/* Moves the tour on to the next surface once the stay on this one is over. A quick first lap shows
 * every surface. Later laps differ in length, or it would be a loop. */
static inline void tour_advance(tour *self, const treadle_bike_config *config, frame_time now) {
    if (seconds_since(self->arrived_frame, now) < self->stay_s) return;
    self->arrived_frame = now.frame;
    self->surface = (self->surface + 1) % config->surface_count;
    if (self->surface == 0)
        self->lap_stay_s = MIN_STAY_S + MEAN_LINGER_S * random_exponential(&self->rng);
    if (self->lap_stay_s > 0.0)
        self->stay_s = self->lap_stay_s * config->visit_scales[self->surface];
}

/* Holds the two surfaces of a crossfade, and the fraction that comes from the second. */
typedef struct surface_blend {
    int32_t slots[2];
    double second_fraction;
} surface_blend;

/* Moves the crossfade one step towards the wanted surface. Only a silent slot is given a new
 * surface, so a change in mid-blend cannot jump. */
static inline void blend_towards(surface_blend *self, int32_t wanted, double step) {
    const int louder = self->second_fraction > 0.5, other = !louder;
    const bool other_is_silent = self->second_fraction == louder;
    if (other_is_silent) {
        if (self->slots[louder] == wanted) return;
        self->slots[other] = wanted;
    }
    const int rising = self->slots[other] == wanted ? other : louder;
    self->second_fraction =
        rising ? fmin(self->second_fraction + step, 1.0) : fmax(self->second_fraction - step, 0.0);
}

#endif
