/* Decides when to strike, and how hard: from a trigger, from steps or notes, or from the peaks of a
 * signal. */
#ifndef TREADLE_STRIKES_H
#define TREADLE_STRIKES_H

#include "kernels/contact/resonator.h"

/* Holds the peak detector that turns an input signal into strikes. */
typedef struct strikes {
    bool from_signal;
    float retention, recent_level, peak;
} strikes;

/* Returns a new detector, which listens to the input only if the config says so. */
static inline strikes strikes_for(const treadle_setup *setup) {
    const treadle_contact_config *config = setup->config;
    return (strikes){.from_signal = config->struck_by_signal,
                     .retention = (float)(1.0 - smoothing(0.05, setup->rate_hz))};
}

/* Takes the next level of a signal, and returns the height of a peak that has just ended, or 0. A
 * peak counts if it stands clear of what came just before, so a steady sound strikes once. */
static inline float strike_at_peak(strikes *self, float level) {
    const float CLEARANCE = 1.5f, MIN_LEVEL = 0.001f;
    if (level > self->peak && level > CLEARANCE * self->recent_level + MIN_LEVEL) {
        self->peak = level;
        return 0.0f;
    }
    const float strength = self->peak;
    self->peak = 0.0f;
    self->recent_level = larger(self->recent_level * self->retention, larger(level, strength));
    return strength;
}

/* Returns the strength of a strike at frame i, from 0 for none to 2. There is one striker, so of
 * several strikes on a frame the strongest counts. */
static inline float strike_at(strikes *self, const treadle_block *block, int32_t i,
                              int32_t *cursor) {
    float strength = 0.0f;
    if (self->from_signal)
        strength = strike_at_peak(self, fabsf(clamp_finite(block->inputs[0][i], 2.0f)));
    for (const treadle_event *event; (event = treadle_event_at(block, i, cursor));) {
        if (event->kind == TREADLE_EVENT_NOTE_ON && !self->from_signal)
            strength = larger(strength, clamp(event->values[1], 0.0f, 1.0f));
        if (event->kind == TREADLE_EVENT_TRIGGER ||
            (event->kind == TREADLE_EVENT_STEP_MEASURED && !self->from_signal))
            strength = larger(strength, clamp(event->values[0], 0.0f, 2.0f));
    }
    return strength;
}

#endif
