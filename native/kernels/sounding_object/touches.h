/* Computes the forces of a blow, a scrape and a roll. Each meets a rigid surface, and the modes
 * take the force afterwards. Any number can then touch one object at once, however light it is. */
#ifndef TREADLE_TOUCHES_H
#define TREADLE_TOUCHES_H

#include "dsp/physical/striker.h"
#include "kernels/contact/track.h"

/* Returns the gain that keeps `value` below `limit`, and is near 1 for small values. The speeds of
 * a game span more than headphones can. */
static inline double soft_limit_gain(double value, double limit) {
    return limit / sqrt(limit * limit + value * value);
}

/* Throws a striker at the surface, with a `hardness` from 0 to 1. It weighs half a kilogram, so
 * that with its rebound it brings a newton-second for each m/s. */
static inline void blow_begin(striker *self, double speed_mps, double hardness, double rate_hz) {
    const double MAX_CONTACT_S = 0.004, MIN_CONTACT_S = 0.00007, LEVELS_OFF_MPS = 3.0;
    *self = (striker){.rate_hz = rate_hz, .contact.dissipation_s_per_m = 0.02};
    striker_shape(self, 0.5 * soft_limit_gain(speed_mps, LEVELS_OFF_MPS),
                  MAX_CONTACT_S * pow(MIN_CONTACT_S / MAX_CONTACT_S, hardness), SPHERE_EXPONENT);
    striker_place(self, speed_mps);
}

/* Returns whether the striker has rebounded and left the surface. */
static inline bool blow_is_over(const striker *self) {
    return self->motion_m <= 0.0 && !striker_touches(self);
}

/* Describes something that is drawn or rolled over a rough track, and that track. */
typedef struct tip_kind {
    double mass_kg, contact_s, dissipation_s_per_m, press_n;
    double roughness_m, bump_spacing_m, grit;
    double radius_m, irregularity;
    double rub_n_per_mps; /* the noise of friction, which reaches modes too low for the bumps */
} tip_kind;

/* Holds the state of a scraping tip or a rolling ball on its track. */
typedef struct moving_tip {
    const tip_kind *kind;
    striker tip;
    track track;
    bumps grain;
    double speed_mps, follow, phase_cycles;
} moving_tip;

/* Returns a tip of this kind at rest, with its track and its noise seeded from `rng`. */
static inline moving_tip moving_tip_of(const tip_kind *kind, random_stream *rng,
                                       double rate_hz) {
    const double FOLLOW_S = 0.008;
    moving_tip made = {.kind = kind,
                       .tip = {.rate_hz = rate_hz},
                       .track = track_from(rng),
                       .follow = smoothing(FOLLOW_S, rate_hz)};
    made.grain.rng = random_fork(rng);
    striker_shape(&made.tip, kind->mass_kg, kind->contact_s, SPHERE_EXPONENT);
    made.tip.contact.dissipation_s_per_m = kind->dissipation_s_per_m;
    return made;
}

/* Advances the tip by one frame. Returns its force without the steady part, which makes no
 * sound. */
static inline double moving_tip_step(moving_tip *self, double wanted_mps, double roughness) {
    const double STOPPED_MPS = 1e-5, CRAWL_MPS = 0.02, GRAIN_M = 8e-5;
    const tip_kind *kind = self->kind;
    const double rate_hz = self->tip.rate_hz;
    if (self->speed_mps == 0.0) striker_place(&self->tip, 0.0);
    self->speed_mps += self->follow * (wanted_mps - self->speed_mps);
    if (wanted_mps == 0.0 && self->speed_mps < STOPPED_MPS) self->speed_mps = 0.0;
    /* Much faster, the tip would be in the air nearly all the time. */
    const double LEVELS_OFF_MPS = 1.5;
    const double speed_mps = self->speed_mps * soft_limit_gain(self->speed_mps, LEVELS_OFF_MPS);
    const double travel_m = speed_mps / rate_hz;
    const double cycles = self->speed_mps / (2.0 * PI * kind->radius_m * rate_hz);
    roughness *= ball_unevenness(&self->phase_cycles, cycles, kind->irregularity);
    const double rise =
        track_rise(&self->track, travel_m, kind->bump_spacing_m, kind->grit, rate_hz);
    const double force_n =
        striker_step(&self->tip, kind->press_n, -roughness * kind->roughness_m * rise, 0.0);
    const double grain = bumps_advance(&self->grain, travel_m / GRAIN_M, rate_hz);
    return (force_n - kind->press_n) * fmin(speed_mps / CRAWL_MPS, 1.0) +
           roughness * kind->rub_n_per_mps * speed_mps * grain;
}

#endif
