/* A modal bank that can be touched: a force goes in at one spot and its motion comes back.
 * Positions are in metres and velocities in metres per frame. */
#ifndef TREADLE_BODY_H
#define TREADLE_BODY_H

#include "dsp/physical/modes.h"

typedef struct body {
    modes bank;
    double modal_mass_kg;
    float *shape;       /* each mode's displacement at the spot */
    float *mobility;    /* each mode's change of velocity per newton at the spot */
    double compliance;  /* how far a newton moves the spot in a frame */
    float free_motion;  /* how far the spot will move in the next frame if left alone */
    /* The same for the frame after that, and each mode's part in it. */
    float later_compliance, later_motion, *later_by_velocity, *later_by_position;
} body;

/* [control] */
void body_lay_out(body *self, int32_t mode_count, double modal_mass_kg, const treadle_setup *setup,
                  arena *memory);

/* The rest are [audio]. */

/* The mode will ring at `gain` after an impulse of one newton-second where its shape is 1. */
void body_tune(body *self, int32_t index, treadle_mode mode);
/* Call after changing `shape` or the tuning, and before pushing a body that rang freely. */
static inline void body_touch(body *self) { self->bank.loops->touch_body(self); }

/* A frame has two halves, so that a caller can solve for the next force while the modes still work
 * on this one. Each force is first felt, which gives the next free_motion, and must advance the
 * modes before another is felt. */
static inline void body_feel(body *self, double force_n) {
    self->free_motion = self->later_motion + self->later_compliance * (float)force_n;
    self->bank.asleep = false;
    self->bank.driven |= force_n != 0.0;
}

/* Returns the sound. */
static inline float body_advance(body *self, double force_n) {
    return self->bank.loops->advance_body(self, (float)force_n);
}

/* One frame under a force. Returns the sound. */
static inline float body_push(body *self, double force_n) {
    body_feel(self, force_n);
    return body_advance(self, force_n);
}

#endif
