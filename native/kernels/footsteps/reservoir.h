/* Energy that a step stores in the ground and that comes out over the following moments, which is
 * how a dry click becomes a whole crunch. */
#ifndef TREADLE_RESERVOIR_H
#define TREADLE_RESERVOIR_H

#include <stdbool.h>

#include "dsp/units.h"

typedef struct reservoir {
    float arriving, stored, attack, release;
} reservoir;

static inline void reservoir_time(reservoir *self, float attack_s, float release_s, float rate_hz) {
    self->attack = (float)smoothing(attack_s, rate_hz);
    self->release = (float)smoothing(release_s, rate_hz);
}

static inline bool reservoir_holds(const reservoir *self) {
    return self->arriving + self->stored > 0.0f;
}

static inline void reservoir_empty(reservoir *self) { self->arriving = self->stored = 0.0f; }

/* The energy that comes out in this frame, at `haste` times the usual speed. */
static inline float reservoir_drain(reservoir *self, float haste) {
    const float moved = self->attack * self->arriving;
    const float spent = smaller(haste * self->release, 1.0f) * self->stored;
    self->arriving -= moved;
    self->stored += moved - spent;
    if (self->arriving + self->stored < 1e-9f) reservoir_empty(self);
    return spent;
}

#endif
