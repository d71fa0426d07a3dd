/* Energy that a step stores in the ground and that comes out over the following moments, which is
 * how a dry click becomes a whole crunch. */
#ifndef TREADLE_RESERVOIR_H
#define TREADLE_RESERVOIR_H

#include "kernels/footsteps/ground.h"

typedef struct reservoir {
    const treadle_flow *flow;
    random_stream chance;
    float rate_hz, attack, release;
    float arriving, stored, step_energy;
    float burst, burst_frames;
} reservoir;

static inline void reservoir_time(reservoir *self, float slowness) {
    self->attack = (float)smoothing(self->flow->attack_s * slowness, self->rate_hz);
    self->release = (float)smoothing(self->flow->release_s * slowness, self->rate_hz);
}

static inline reservoir reservoir_for(const treadle_flow *flow, random_stream chance,
                                      double rate_hz) {
    reservoir made = {flow, chance, (float)rate_hz, .burst = 1.0f};
    reservoir_time(&made, 1.0f);
    return made;
}

/* No two footprints give way alike. */
static inline void reservoir_vary(reservoir *self, float duration_scale) {
    reservoir_time(self, duration_scale * expf(0.25f * random_signed(&self->chance)));
    self->step_energy = 0.0f;
}

static inline bool reservoir_holds(const reservoir *self) {
    return self->arriving + self->stored > 0.0f;
}

static inline void reservoir_empty(reservoir *self) { self->arriving = self->stored = 0.0f; }

/* Snow and leaves give way in fits and starts: a factor on the flow, which averages 1. */
static inline float reservoir_burst(reservoir *self) {
    if (self->flow->bursts_db > 0.0f && --self->burst_frames < 0.0f) {
        const float spread = LOG_POWER_PER_DB * self->flow->bursts_db;
        self->burst = expf(spread * (random_bell(&self->chance) - 0.5f * spread));
        self->burst_frames =
            (0.5f + random_fraction(&self->chance)) * self->flow->burst_s * self->rate_hz;
    }
    return self->burst;
}

/* The energy that comes out in this frame. */
static inline float reservoir_drain(reservoir *self) {
    /* A crunch ends when the foot has settled, and does not fade for ever: what is left drains
     * faster once it is a small share of what the step brought. */
    const float SETTLED_SHARE = 0.02f, MAX_HASTE = 4.0f;
    const float left = self->arriving + self->stored;
    self->step_energy = larger(self->step_energy, left);
    const float settled = SETTLED_SHARE * self->step_energy;
    const float haste = 1.0f + (MAX_HASTE - 1.0f) * settled / (settled + 4.0f * left);
    const float moved = smaller(haste * self->attack, 1.0f) * self->arriving;
    const float spent = smaller(haste * reservoir_burst(self) * self->release, 1.0f) * self->stored;
    self->arriving -= moved;
    self->stored += moved - spent;
    if (left < 1e-10f) reservoir_empty(self);
    return spent;
}

#endif
