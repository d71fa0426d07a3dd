/* Cuts a state block into aligned arrays. With no memory it only measures, so one layout function
 * serves both state_bytes and prepare. */
#ifndef TREADLE_ARENA_H
#define TREADLE_ARENA_H

#include "treadle_plugin.h"

typedef struct arena {
    char *memory;
    size_t used_bytes;
} arena;

static inline void *arena_take(arena *self, size_t bytes) {
    size_t start = (self->used_bytes + TREADLE_STATE_ALIGNMENT - 1) &
                   ~(size_t)(TREADLE_STATE_ALIGNMENT - 1);
    self->used_bytes = start + bytes;
    return self->memory ? self->memory + start : NULL;
}

#define ARENA_ARRAY(self, type, count) ((type *)arena_take(self, sizeof(type) * (size_t)(count)))

#endif
