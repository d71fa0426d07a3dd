/* Follows the walker's pace, so that a doubtful sound is believed where a step is expected, and
 * begins softly while nobody is walking. Times are in ticks. */
#ifndef TREADLE_GAIT_H
#define TREADLE_GAIT_H

#include <stdbool.h>

#include "dsp/units.h"

typedef struct gait {
    float interval_ticks;  /* between steps, or 0 if that is not known */
    int32_t walking_ticks; /* counting down from the last clear step */
} gait;

static inline bool is_walking(const gait *self) { return self->walking_ticks > 0; }

static inline void gait_end_tick(gait *self) {
    if (is_walking(self) && --self->walking_ticks == 0) self->interval_ticks = 0.0f;
}

/* Takes the highest log odds of a confirmed landing. Only a clear one shows that somebody walks,
 * or two false steps in a piece of music would vouch for all the beats after them. */
static inline void gait_note_landing(gait *self, float foot_odds) {
    const float CLEAR_ODDS = 3.0f;
    enum { WALKING_TICKS = 3000 };
    if (foot_odds > CLEAR_ODDS) self->walking_ticks = WALKING_TICKS;
}

/* Returns whether this long after a step is the time of the next, or of the one after it. */
static inline bool gait_expects(const gait *self, int32_t step_ticks, float intervals) {
    const float TOLERANCE = 0.18f;
    return fabsf((float)step_ticks - intervals * self->interval_ticks) <
           TOLERANCE * self->interval_ticks;
}

/* Takes the time from the last step to a new one. Twice the usual time means a missed step. */
static inline void gait_note_step(gait *self, int32_t step_ticks) {
    enum { SLOWEST_TICKS = 1300 };
    if (gait_expects(self, step_ticks, 1.0f))
        self->interval_ticks += 0.5f * ((float)step_ticks - self->interval_ticks);
    else if (!gait_expects(self, step_ticks, 2.0f))
        self->interval_ticks = step_ticks < SLOWEST_TICKS ? (float)step_ticks : 0.0f;
}

/* Returns the log odds that the gait adds to a landing this long after the last step. */
static inline float gait_odds(const gait *self, int32_t step_ticks) {
    const float ON_THE_BEAT = 2.5f, OFF_THE_BEAT = 0.5f;
    if (!is_walking(self)) return 0.0f;
    const bool expected =
        gait_expects(self, step_ticks, 1.0f) || gait_expects(self, step_ticks, 2.0f);
    return expected ? ON_THE_BEAT : OFF_THE_BEAT;
}

#endif
