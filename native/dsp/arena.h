/* Cuts a state block into aligned arrays. With no memory it only measures, so one layout function
 * serves both state_bytes and prepare. */
#ifndef TREADLE_ARENA_H
#define TREADLE_ARENA_H

#include "treadle_plugin.h"

/* To AddressSanitizer a state block is one array, unless there are poisoned gaps in it. */
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
enum { ARENA_GAP_BYTES = 256 };
#define ARENA_POISON ASAN_POISON_MEMORY_REGION
#else
enum { ARENA_GAP_BYTES = 0 };
#define ARENA_POISON(start, bytes) (void)0
#endif

/* An arena hands out consecutive pieces of one block of memory. If `memory` is NULL, it only counts
 * the bytes. */
typedef struct arena {
    char *memory;
    size_t used_bytes;
} arena;

/* Returns the arena's next `bytes`, aligned, or NULL if the arena only measures. */
static inline void *arena_take(arena *self, size_t bytes) {
    size_t start = (self->used_bytes + ARENA_GAP_BYTES + TREADLE_STATE_ALIGNMENT - 1) &
                   ~(size_t)(TREADLE_STATE_ALIGNMENT - 1);
    if (self->memory) ARENA_POISON(self->memory + self->used_bytes, start - self->used_bytes);
    self->used_bytes = start + bytes;
    return self->memory ? self->memory + start : NULL;
}

#define ARENA_ARRAY(self, type, count) ((type *)arena_take(self, sizeof(type) * (size_t)(count)))

#endif
