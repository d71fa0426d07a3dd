/* The forces of a blow, a scrape and a roll. Each meets a rigid surface, and the modes take the
 * force afterwards. Any number can then touch one object at once, however light it is. */
#ifndef TREADLE_TOUCHES_H
#define TREADLE_TOUCHES_H

#include "dsp/physical/striker.h"
#include "kernels/contact/track.h"

/* The speeds of a game span more than headphones can. Times this, a value never passes `limit`. */
static inline double easing_at(double value, double limit) {
    return limit / sqrt(limit * limit + value * value);
}

/* Weighs half a kilogram, so that with its rebound it brings a newton-second for each m/s. */
static inline void blow_begin(striker *self, double speed_mps, double hardness, double rate_hz) {
    const double SOFTEST_S = 0.004, HARDEST_S = 0.00007, LEVELS_OFF_MPS = 3.0;
    *self = (striker){.rate_hz = rate_hz, .contact.dissipation_s_per_m = 0.02};
    striker_shape(self, 0.5 * easing_at(speed_mps, LEVELS_OFF_MPS),
                  SOFTEST_S * pow(HARDEST_S / SOFTEST_S, hardness), SPHERE_EXPONENT);
    striker_place(self, speed_mps);
}

static inline bool blow_is_over(const striker *self) {
    return self->motion_m <= 0.0 && !striker_touches(self);
}

/* What is drawn or rolled over a rough track. */
typedef struct traveller_kind {
    double mass_kg, contact_s, dissipation_s_per_m, press_n;
    double roughness_m, bump_spacing_m, grit;
    double radius_m, irregularity;
    double rub_n_per_mps; /* the noise of friction, which reaches modes too low for the bumps */
} traveller_kind;

typedef struct traveller {
    const traveller_kind *kind;
    striker tip;
    track track;
    bumps grain;
    double speed_mps, follow, turn;
} traveller;

static inline traveller traveller_of(const traveller_kind *kind, random_stream *chance,
                                     double rate_hz) {
    const double FOLLOW_S = 0.008;
    traveller made = {.kind = kind,
                      .tip = {.rate_hz = rate_hz},
                      .track = track_from(chance),
                      .follow = smoothing(FOLLOW_S, rate_hz)};
    made.grain.chance = random_fork(chance);
    striker_shape(&made.tip, kind->mass_kg, kind->contact_s, SPHERE_EXPONENT);
    made.tip.contact.dissipation_s_per_m = kind->dissipation_s_per_m;
    return made;
}

/* One frame. Returns the force without its steady part, which makes no sound. */
static inline double traveller_step(traveller *self, double wanted_mps, double roughness) {
    const double STOPPED_MPS = 1e-5, CRAWL_MPS = 0.02, GRAIN_M = 8e-5;
    const traveller_kind *kind = self->kind;
    const double rate_hz = self->tip.rate_hz;
    if (self->speed_mps == 0.0) striker_place(&self->tip, 0.0);
    self->speed_mps += self->follow * (wanted_mps - self->speed_mps);
    if (wanted_mps == 0.0 && self->speed_mps < STOPPED_MPS) self->speed_mps = 0.0;
    /* Much faster, the tip would be in the air nearly all the time. */
    const double LEVELS_OFF_MPS = 1.5;
    const double speed_mps = self->speed_mps * easing_at(self->speed_mps, LEVELS_OFF_MPS);
    const double travel_m = speed_mps / rate_hz;
    const double turns = self->speed_mps / (2.0 * PI * kind->radius_m * rate_hz);
    roughness *= ball_unevenness(&self->turn, turns, kind->irregularity);
    const double rise =
        track_rise(&self->track, travel_m, kind->bump_spacing_m, kind->grit, rate_hz);
    const double force_n =
        striker_step(&self->tip, kind->press_n, -roughness * kind->roughness_m * rise, 0.0);
    const double grain = bumps_advance(&self->grain, travel_m / GRAIN_M, rate_hz);
    return (force_n - kind->press_n) * fmin(speed_mps / CRAWL_MPS, 1.0) +
           roughness * kind->rub_n_per_mps * speed_mps * grain;
}

#endif
