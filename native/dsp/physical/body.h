/* A body is a modal bank that can be touched: a force goes in at one spot and its motion comes
 * back. Positions are in metres and velocities in metres per frame. */
#ifndef TREADLE_BODY_H
#define TREADLE_BODY_H

#include "dsp/physical/modes.h"

/* Holds a body's modes, and how its contact spot responds to a force. */
typedef struct body {
    modes bank;
    double modal_mass_kg;
    float *shape;       /* each mode's displacement at the spot */
    float *mobility;    /* each mode's change of velocity per newton at the spot */
    double compliance;  /* how far a newton moves the spot in a frame */
    float free_motion;  /* how far the spot will move in the next frame if left alone */
    /* These are the compliance and the free motion for the frame after that, and each mode's part
     * in that motion. */
    float later_compliance, later_motion, *later_by_velocity, *later_by_position;
} body;

/* [control] Takes the arrays for a body of `mode_count` modes from the arena. */
void body_lay_out(body *self, int32_t mode_count, double modal_mass_kg, const treadle_setup *setup,
                  arena *memory);

/* The rest are [audio]. */

/* Tunes one of the body's modes. It will ring at `gain` after an impulse of one newton-second where
 * its shape is 1. */
void body_tune(body *self, int32_t index, treadle_mode mode);
/* Recomputes the compliance and the free motion of the contact spot. Call it after changing `shape`
 * or the tuning, and before pushing a body that rang freely. */
static inline void body_touch(body *self) { self->bank.loops->touch_body(self); }

/* Updates free_motion to what it will be after this force: the first half of a frame. body_advance
 * is the second, and must run with the same force before another is given. The split lets a caller
 * solve for the next force while the modes still work on this one. */
static inline void body_predict(body *self, double force_n) {
    self->free_motion = self->later_motion + self->later_compliance * (float)force_n;
    self->bank.asleep = false;
    self->bank.driven |= force_n != 0.0;
}

/* Advances the modes by one frame under a force, and returns the sample of sound. */
static inline float body_advance(body *self, double force_n) {
    return self->bank.loops->advance_body(self, (float)force_n);
}

/* Runs both halves of one frame under a force, and returns the sample of sound. */
static inline float body_push(body *self, double force_n) {
    body_predict(self, force_n);
    return body_advance(self, force_n);
}

#endif
