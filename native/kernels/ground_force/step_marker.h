/* Finds where each step begins in a force signal, and emits its strength once that is known. */
#ifndef TREADLE_STEP_MARKER_H
#define TREADLE_STEP_MARKER_H

#include <stdbool.h>

#include "kernels/ground_force/landings.h"

/* Holds the step that is being measured, and the recent forces that a new step must top. */
typedef struct step_marker {
    float rate_hz, recent_retention, usual_retention, steadying;
    float recent_force, steady_force, usual_strength, strength;
    int64_t onset_frame, peak_frame;
    bool measuring, confirmed;
    float earlier_force, earlier_strength; /* to go back to, if the step is not confirmed */
} step_marker;

static const float MIN_STEP_S = STEP_TICKS / 1000.0f;

/* Returns a marker for this sample rate that has seen no step yet. */
static inline step_marker step_marker_for(double rate_hz) {
    /* The time constants for forgetting the last step's height and the usual step's, and for
     * following a steady force. */
    const double RECENT_S = 0.25, USUAL_S = 2.0, STEADY_S = 0.03;
    return (step_marker){.rate_hz = (float)rate_hz,
                         .recent_retention = (float)(1.0 - smoothing(RECENT_S, rate_hz)),
                         .usual_retention = (float)(1.0 - smoothing(USUAL_S, rate_hz)),
                         .steadying = (float)smoothing(STEADY_S, rate_hz),
                         .onset_frame = INT32_MIN};
}

/* Returns the time from the latest step's onset to this frame. */
static inline float step_age_s(const step_marker *self, int64_t frame) {
    return (float)(frame - self->onset_frame) / self->rate_hz;
}

/* Returns whether this force is late enough and strong enough for a new step. */
static inline bool step_is_due(const step_marker *self, float force, int64_t frame) {
    /* A scuff far weaker than the steps around it may sound, but is not counted. */
    const float MIN_OF_USUAL = 0.4f;
    return force > self->recent_force && force > MIN_OF_USUAL * self->usual_strength &&
           !self->measuring && step_age_s(self, frame) > MIN_STEP_S;
}

/* Begins to measure a step and emits its onset, which lies `late_frames` before this frame. */
static inline void begin_measuring(step_marker *self, float force, int32_t late_frames,
                                   treadle_block *block, int32_t i) {
    self->measuring = true;
    self->confirmed = false;
    self->peak_frame = block->first_frame + i;
    self->onset_frame = self->peak_frame - late_frames;
    self->strength = force;
    self->earlier_force = self->recent_force;
    self->earlier_strength = self->usual_strength;
    treadle_emit(block, (treadle_event){.offset = i, .kind = TREADLE_EVENT_STEP_ONSET});
}

/* Confirms or withdraws the step that is being measured, by the verdict on its landing. Returns
 * whether a step was withdrawn. */
static inline bool decide_step(step_marker *self, bool confirmed) {
    if (!self->measuring || self->confirmed) return false;
    self->measuring = self->confirmed = confirmed;
    if (confirmed) return false;
    self->onset_frame = INT32_MIN;
    self->steady_force = 0.0f;
    self->recent_force = self->earlier_force;
    self->usual_strength = self->earlier_strength;
    return true;
}

/* Tracks the step's peak force, and emits its strength once it is confirmed and the force has
 * settled. */
static inline void measure_step(step_marker *self, float force, treadle_block *block, int32_t i) {
    const float SETTLED_S = 0.02f, MAX_MEASURE_S = 0.08f, STILL_RISING = 1.05f;
    const int64_t frame = block->first_frame + i;
    const float age_s = step_age_s(self, frame);
    if (force > STILL_RISING * self->strength) self->peak_frame = frame;
    self->strength = larger(self->strength, force);
    const bool settled =
        (float)(frame - self->peak_frame) > SETTLED_S * self->rate_hz || age_s > MAX_MEASURE_S;
    if (self->confirmed && settled) {
        self->measuring = false;
        treadle_emit(block, (treadle_event){.offset = i,
                                            .kind = TREADLE_EVENT_STEP_MEASURED,
                                            .values = {self->strength, age_s}});
    }
}

/* Updates the recent forces that a new step must top. Call it last in every frame. */
static inline void remember_force(step_marker *self, float force, int64_t frame) {
    const float ABOVE_RECENT = 1.25f; /* a new step must top what went before by this ratio */
    if (step_age_s(self, frame) <= MIN_STEP_S) {
        self->recent_force = larger(self->recent_force, ABOVE_RECENT * force);
        self->usual_strength = larger(self->usual_strength, force);
    }
    self->steady_force += self->steadying * (force - self->steady_force);
    self->recent_force = larger(self->recent_force, ABOVE_RECENT * self->steady_force);
    self->recent_force *= self->recent_retention;
    self->usual_strength *= self->usual_retention;
}

#endif
