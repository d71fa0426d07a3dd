/* A modal bank that can be touched: a force goes in at one spot and its motion comes back.
 * Positions are in metres and velocities in metres per frame. */
#ifndef TREADLE_BODY_H
#define TREADLE_BODY_H

#include "dsp/modes.h"

typedef struct body {
    modes bank;
    double modal_mass_kg;
    float *shape;       /* each mode's displacement at the spot */
    float *mobility;    /* each mode's change of velocity per newton at the spot */
    double compliance;  /* how far a newton moves the spot in a frame */
    float free_motion;  /* how far the spot will move in the next frame if left alone */
} body;

/* [control] */
void body_lay_out(body *self, int32_t mode_count, double modal_mass_kg, const treadle_setup *setup,
                  arena *memory);

/* The rest are [audio]. */

/* The mode will ring at `gain` after an impulse of one newton-second where its shape is 1. */
void body_tune(body *self, int32_t index, treadle_mode mode);
/* Call after changing `shape` or the tuning, and before pushing a body that rang freely. */
void body_touch(body *self);

/* One frame under a force. Returns the sound. */
static inline float body_push(body *self, double force_n) {
    float output;
    self->bank.asleep = false;
    self->bank.driven = true;
    self->bank.loops->push_modes(&self->bank, self->shape, self->mobility, (float)force_n, &output,
                                 &self->free_motion);
    return output;
}

#endif
