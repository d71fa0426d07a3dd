/* Defines a plugin that emits stored events, each on its frame. */
#include "treadle_plugin.h"

/* Holds the next event to emit and its frame, as places in two arrays that Python owns. */
typedef struct rows {
    const int64_t *frames; /* rising, and ended by one that never comes */
    const treadle_event *events;
} rows;

static size_t state_bytes(const treadle_setup *setup) {
    (void)setup;
    return sizeof(rows);
}

static void prepare(void *state, const treadle_setup *setup) {
    *(rows *)state = *(const rows *)setup->config;
}

static void process(void *state, treadle_block *block) {
    for (rows *next = state; *next->frames < block->first_frame + block->frames; next->frames++) {
        const int64_t offset = *next->frames - block->first_frame;
        treadle_event event = *next->events++;
        event.offset = offset > 0 ? (int32_t)offset : 0;
        treadle_emit(block, event);
    }
}

const treadle_plugin score = {TREADLE_ABI_VERSION, .state_bytes = state_bytes, .prepare = prepare,
                              .process = process};
