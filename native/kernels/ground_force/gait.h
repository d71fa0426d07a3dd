/* Tracks the walker's pace, so that a doubtful sound is accepted where a step is expected, and
 * begins softly while nobody is walking. Times are in ticks of a millisecond. */
#ifndef TREADLE_GAIT_H
#define TREADLE_GAIT_H

#include <stdbool.h>

#include "dsp/units.h"

/* Holds what is known of the walker's pace. */
typedef struct gait {
    float interval_ticks;  /* between steps, or 0 if that is not known */
    int32_t walking_ticks; /* counting down from the last clear step */
} gait;

/* Returns whether there has been a clear step in the last three seconds. */
static inline bool is_walking(const gait *self) { return self->walking_ticks > 0; }

/* Counts one tick, and forgets the pace once the walker has stopped. */
static inline void gait_end_tick(gait *self) {
    if (is_walking(self) && --self->walking_ticks == 0) self->interval_ticks = 0.0f;
}

/* Notes that somebody walks, if a confirmed landing's highest log odds make it clearly a step. Were
 * any landing enough, two false steps in a piece of music would let in all the beats after them. */
static inline void gait_note_landing(gait *self, float foot_odds) {
    const float CLEAR_ODDS = 3.0f;
    enum { WALKING_TICKS = 3000 };
    if (foot_odds > CLEAR_ODDS) self->walking_ticks = WALKING_TICKS;
}

/* Returns whether the time since the last step is close to this many of the walker's intervals. */
static inline bool gait_expects(const gait *self, int32_t step_ticks, float intervals) {
    const float TOLERANCE = 0.18f;
    return fabsf((float)step_ticks - intervals * self->interval_ticks) <
           TOLERANCE * self->interval_ticks;
}

/* Updates the pace with the time from the last step to a new one. Twice the usual time means a
 * missed step, and changes nothing. */
static inline void gait_note_step(gait *self, int32_t step_ticks) {
    enum { MAX_INTERVAL_TICKS = 1300 };
    if (gait_expects(self, step_ticks, 1.0f))
        self->interval_ticks += 0.5f * ((float)step_ticks - self->interval_ticks);
    else if (!gait_expects(self, step_ticks, 2.0f))
        self->interval_ticks = step_ticks < MAX_INTERVAL_TICKS ? (float)step_ticks : 0.0f;
}

/* Returns the log odds of a foot that the pace adds to a landing this long after the last step. */
static inline float gait_odds(const gait *self, int32_t step_ticks) {
    const float ON_THE_BEAT = 2.5f, OFF_THE_BEAT = 0.5f;
    if (!is_walking(self)) return 0.0f;
    const bool expected =
        gait_expects(self, step_ticks, 1.0f) || gait_expects(self, step_ticks, 2.0f);
    return expected ? ON_THE_BEAT : OFF_THE_BEAT;
}

#endif
