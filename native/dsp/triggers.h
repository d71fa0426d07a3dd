/* Lets triggers that fall on one frame each keep the parameters that were set for them. */
#ifndef TREADLE_TRIGGERS_H
#define TREADLE_TRIGGERS_H

#include <stdbool.h>

#include "treadle_plugin.h"

/* Returns whether another trigger falls on the same frame as this one. */
static inline bool is_simultaneous(const treadle_block *block, const treadle_event *trigger) {
    for (int32_t i = 0; i < block->event_count; i++) {
        const treadle_event *other = &block->events[i];
        if (other != trigger && other->kind == trigger->kind && other->offset == trigger->offset)
            return true;
    }
    return false;
}

/* Returns the value of one of the first TREADLE_TRIGGER_PARAMETERS for an event. Triggers on one
 * frame each use the value that they carry. Any other event reads the parameter, which may be
 * part-way along a ramp or follow a signal. */
static inline float value_at_event(const treadle_block *block, const treadle_event *event,
                                   int32_t index) {
    const treadle_parameter *parameter = &block->parameters[index];
    const bool own = event->kind == TREADLE_EVENT_TRIGGER &&
                     parameter->moving == TREADLE_JUST_SET && is_simultaneous(block, event);
    return own ? event->values[1 + index] : parameter->values[event->offset];
}

#endif
