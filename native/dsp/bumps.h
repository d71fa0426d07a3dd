/* Random heights between -1 and 1, evenly spaced along a path and joined smoothly. Being tied to
 * distance, their spectrum rises with speed and is the same at every sample rate. */
#ifndef TREADLE_BUMPS_H
#define TREADLE_BUMPS_H

#include "dsp/random.h"

typedef struct bumps {
    random_stream chance;
    double share, behind, ahead;
} bumps;

/* From 0 to 1 as the share goes from 0 to 1, level at both ends. */
static inline double smooth_step(double share) { return share * share * (3.0 - 2.0 * share); }

/* Moves on by a number of bumps, at most one, and returns the height there. */
static inline double bumps_advance(bumps *self, double count) {
    self->share += count < 1.0 ? count : 1.0;
    if (self->share >= 1.0) {
        self->share -= 1.0;
        self->behind = self->ahead;
        self->ahead = random_signed(&self->chance);
    }
    return self->behind + (self->ahead - self->behind) * smooth_step(self->share);
}

#endif
