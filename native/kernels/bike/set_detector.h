/* Tells when a parameter without smoothing was set, even to the value that it already had. */
#ifndef TREADLE_SET_DETECTOR_H
#define TREADLE_SET_DETECTOR_H

#include <stdbool.h>

#include "treadle_plugin.h"

/* Holds what a parameter was in the last frame, to detect when it is set. */
typedef struct set_detector {
    float value;
    bool was_moving;
} set_detector;

/* Tells whether a parameter was set in one frame, and by how much it changed. */
typedef struct set_detection {
    bool touched; /* set by a message, or moved by a ramp or a signal */
    bool message; /* set by a message, or this is the first frame of a signal */
    float change;
} set_detection;

/* Returns whether and how the parameter was set at frame i. It must be called at every frame. */
static inline set_detection detect_set(set_detector *self, const treadle_parameter *parameter,
                                       int32_t i) {
    if (!parameter->moving) {
        self->was_moving = false;
        return (set_detection){0};
    }
    const float change = parameter->values[i] - self->value;
    const bool message = !self->was_moving || (i == 0 && parameter->moving == TREADLE_JUST_SET);
    const set_detection found = {message || change != 0.0f, message, change};
    *self = (set_detector){parameter->values[i], true};
    return found;
}

#endif
