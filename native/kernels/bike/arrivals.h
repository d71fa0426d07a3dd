/* Tells when a parameter without smoothing was set, even to the value that it already had. */
#ifndef TREADLE_BIKE_ARRIVALS_H
#define TREADLE_BIKE_ARRIVALS_H

#include <stdbool.h>

#include "treadle_plugin.h"

typedef struct arrivals {
    float value;
    bool was_moving;
} arrivals;

typedef struct arrival {
    bool touched; /* by a message, a ramp or a signal */
    bool message; /* the first frame of being touched */
    float change;
} arrival;

/* Ask at every frame. The engine begins a block at every command, and marks it as moving. */
static inline arrival arrival_at(arrivals *self, const treadle_parameter *parameter, int32_t i) {
    if (!parameter->moving) {
        self->was_moving = false;
        return (arrival){0};
    }
    const float change = parameter->values[i] - self->value;
    const arrival found = {i == 0 || change != 0.0f, !self->was_moving, change};
    *self = (arrivals){parameter->values[i], true};
    return found;
}

#endif
