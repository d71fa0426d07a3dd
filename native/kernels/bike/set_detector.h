/* Tells when a parameter without smoothing was set, even to the value that it already had. */
#ifndef TREADLE_SET_DETECTOR_H
#define TREADLE_SET_DETECTOR_H

#include <stdbool.h>

#include "treadle_plugin.h"

typedef struct arrivals {
    float value;
    bool was_moving;
} arrivals;

typedef struct arrival {
    bool touched; /* by a message, or moved by a ramp or a signal */
    bool message; /* or the first frame of a signal */
    float change;
} arrival;

/* Ask at every frame. */
static inline arrival arrival_at(arrivals *self, const treadle_parameter *parameter, int32_t i) {
    if (!parameter->moving) {
        self->was_moving = false;
        return (arrival){0};
    }
    const float change = parameter->values[i] - self->value;
    const bool message = !self->was_moving || (i == 0 && parameter->moving == TREADLE_JUST_SET);
    const arrival found = {message || change != 0.0f, message, change};
    *self = (arrivals){parameter->values[i], true};
    return found;
}

#endif
