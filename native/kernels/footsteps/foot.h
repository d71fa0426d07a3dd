/* Reads a force as the energy that a foot gives to the ground, and finds where steps begin. */
#ifndef TREADLE_FOOT_H
#define TREADLE_FOOT_H

#include <stdbool.h>

#include "dsp/units.h"

typedef struct foot {
    double rate_hz, settling, settled_force;
    int64_t step_frame;
    float step_interval_s, step_energy, recent_peak, peak_retention;
    float slide_speed_mps, slide_phase, slide_phase_step;
} foot;

static inline foot foot_for(double rate_hz) {
    /* How long the ground remembers a force. Only what exceeds that memory makes a sound, so the
     * ripple on a fading step is silent, and so is standing still. */
    const double SETTLING_S = 0.02, SLIDE_S = 0.4;
    return (foot){.rate_hz = rate_hz,
                  .settling = smoothing(SETTLING_S, rate_hz),
                  .peak_retention = (float)(1.0 - smoothing(1.0, rate_hz)),
                  .step_frame = INT32_MIN,
                  .slide_phase = 1.0f,
                  .slide_phase_step = (float)(1.0 / (SLIDE_S * rate_hz))};
}

static inline bool foot_begins_step(const foot *self, float force, int64_t frame) {
    const double SHORTEST_STEP_S = 0.2;
    const float LEAST_SHARE_OF_RECENT = 0.25f; /* less is a scuff between steps */
    return force > self->settled_force + 1e-5 && force > LEAST_SHARE_OF_RECENT * self->recent_peak &&
           (double)(frame - self->step_frame) > SHORTEST_STEP_S * self->rate_hz;
}

static inline void foot_note_step(foot *self, int64_t frame) {
    self->step_interval_s = (float)((double)(frame - self->step_frame) / self->rate_hz);
    self->step_frame = frame;
    self->step_energy = 0.0f;
}

static inline float foot_landing_energy(foot *self, double force) {
    const double settled = self->settled_force;
    self->recent_peak = larger((float)force, self->recent_peak * self->peak_retention);
    if (force <= settled) {
        self->settled_force += self->settling * (force - settled);
        return 0.0f;
    }
    self->settled_force = force;
    return (float)(force * force - settled * settled);
}

static inline void foot_start_slide(foot *self, float speed_mps) {
    self->slide_speed_mps = speed_mps;
    self->slide_phase = 0.0f;
}

/* A metre of sliding brings as much as a firm step. */
static inline float foot_rubbing_energy(foot *self, float steady_speed_mps) {
    const float ENERGY_PER_M = 0.5f;
    float speed_mps = fabsf(steady_speed_mps);
    if (self->slide_phase < 1.0f) {
        const float phase = self->slide_phase, left = 1.0f - phase;
        speed_mps += self->slide_speed_mps * 6.75f * phase * left * left; /* quick, then braking */
        self->slide_phase += self->slide_phase_step;
    }
    return ENERGY_PER_M * speed_mps / (float)self->rate_hz;
}

#endif
