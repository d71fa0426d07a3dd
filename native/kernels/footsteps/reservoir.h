/* Stores the energy that a step gives to the ground and releases it over the following moments,
 * which is how a dry click becomes a whole crunch. */
#ifndef TREADLE_RESERVOIR_H
#define TREADLE_RESERVOIR_H

#include "kernels/footsteps/ground.h"

/* Holds a layer's energy in two stages: it passes from `arriving` to `stored` at the attack rate,
 * and out at the release rate. */
typedef struct reservoir {
    const treadle_flow *flow;
    random_stream rng;
    float rate_hz, attack, release;
    float arriving, stored, step_energy;
    float burst, burst_frames;
} reservoir;

/* Sets the attack and release to the flow's time constants, multiplied by `time_scale`. */
static inline void reservoir_time(reservoir *self, float time_scale) {
    self->attack = (float)smoothing(self->flow->attack_s * time_scale, self->rate_hz);
    self->release = (float)smoothing(self->flow->release_s * time_scale, self->rate_hz);
}

/* Returns an empty reservoir that releases energy as `flow` describes. */
static inline reservoir reservoir_for(const treadle_flow *flow, random_stream rng,
                                      double rate_hz) {
    reservoir made = {flow, rng, (float)rate_hz, .burst = 1.0f};
    reservoir_time(&made, 1.0f);
    return made;
}

/* Begins a new step with randomly scaled time constants, since no two footprints give way alike. */
static inline void reservoir_vary(reservoir *self, float duration_scale) {
    reservoir_time(self, duration_scale * expf(0.25f * random_signed(&self->rng)));
    self->step_energy = 0.0f;
}

/* Returns whether any energy is left to release. */
static inline bool reservoir_holds(const reservoir *self) {
    return self->arriving + self->stored > 0.0f;
}

/* Drops all the energy that is left. */
static inline void reservoir_empty(reservoir *self) { self->arriving = self->stored = 0.0f; }

/* Returns this frame's random factor on the release, which averages 1. It makes snow and leaves
 * give way in fits and starts. */
static inline float reservoir_burst(reservoir *self) {
    if (self->flow->bursts_db > 0.0f && --self->burst_frames < 0.0f) {
        const float spread = LOG_POWER_PER_DB * self->flow->bursts_db;
        self->burst = expf(spread * (random_bell(&self->rng) - 0.5f * spread));
        self->burst_frames =
            (0.5f + random_fraction(&self->rng)) * self->flow->burst_s * self->rate_hz;
    }
    return self->burst;
}

/* Releases one frame's energy, and returns it. */
static inline float reservoir_drain(reservoir *self) {
    /* A crunch ends when the foot has settled, and does not fade for ever: what is left drains
     * faster once it is a small fraction of what the step brought. */
    const float SETTLED_FRACTION = 0.02f, MAX_SPEEDUP = 4.0f;
    const float left = self->arriving + self->stored;
    self->step_energy = larger(self->step_energy, left);
    const float settled = SETTLED_FRACTION * self->step_energy;
    const float speedup = 1.0f + (MAX_SPEEDUP - 1.0f) * settled / (settled + 4.0f * left);
    const float moved = smaller(speedup * self->attack, 1.0f) * self->arriving;
    const float spent =
        smaller(speedup * reservoir_burst(self) * self->release, 1.0f) * self->stored;
    self->arriving -= moved;
    self->stored += moved - spent;
    if (left < 1e-10f) reservoir_empty(self);
    return spent;
}

#endif
