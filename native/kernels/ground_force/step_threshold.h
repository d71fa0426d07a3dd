/* Sets the log odds of a foot that a sound must reach: low in a quiet room, where nearly every
 * sound is a step, and high while there is talk or music. */
#ifndef TREADLE_STEP_THRESHOLD_H
#define TREADLE_STEP_THRESHOLD_H

#include "kernels/ground_force/classifier/step_classifier.h"

/* Holds what the threshold depends on: the strictness, and how lately there was other sound or a
 * rejection. */
typedef struct step_threshold {
    float strictness;
    int32_t other_sound_ticks, hold_off_ticks; /* counting down */
} step_threshold;

/* Returns whether the strictness is 0, at which every sound counts as a step. */
static inline bool accepts_all(const step_threshold *self) { return self->strictness <= 0.0f; }

/* Returns whether talk or music has been heard in the last 20 s. */
static inline bool other_sound_is_present(const step_threshold *self) {
    return self->other_sound_ticks > 0;
}

/* Returns whether a landing must wait for the classifier before it sounds. */
static inline bool must_wait(const step_threshold *self) {
    return other_sound_is_present(self) || self->hold_off_ticks > 0;
}

/* Makes the next second's landings wait for the classifier, since a rejected sound may be the first
 * of a sentence. */
static inline void threshold_note_rejection(step_threshold *self) { self->hold_off_ticks = 1000; }

/* Counts one tick, takes the current strictness, and notes whether the classifier hears talk or
 * music. */
static inline void threshold_end_tick(step_threshold *self, const step_verdict *verdict,
                                      float strictness) {
    /* Talk and music soon give log odds of 6, and a crunching walk stays below 3. The state
     * outlasts the pauses of a conversation. */
    const float OTHER_SOUND_ODDS = 3.5f;
    enum { OTHER_SOUND_TICKS = 20000 };
    self->strictness = strictness;
    self->other_sound_ticks -= self->other_sound_ticks > 0;
    self->hold_off_ticks -= self->hold_off_ticks > 0;
    if (verdict->has_context && verdict->other_sound_odds > OTHER_SOUND_ODDS)
        self->other_sound_ticks = OTHER_SOUND_TICKS;
    if (accepts_all(self)) self->other_sound_ticks = self->hold_off_ticks = 0;
}

/* Returns by how much the log odds of a foot top the threshold. */
static inline float margin_of(const step_threshold *self, float foot_odds) {
    /* The thresholds at a strictness of 0.5, and their range from no strictness to full. */
    const float IN_QUIET = -4.0f, UNDER_OTHER_SOUND = 2.2f, RANGE = 10.0f;
    const float threshold = other_sound_is_present(self) ? UNDER_OTHER_SOUND : IN_QUIET;
    return accepts_all(self) ? RANGE : foot_odds - threshold - RANGE * (self->strictness - 0.5f);
}

#endif
