/* Plays stored events. */
#include "kernels/singer/singer.h"

typedef struct score {
    const treadle_score_config *config;
    int32_t next;
} score;

static size_t state_bytes(const treadle_setup *setup) {
    (void)setup;
    return sizeof(score);
}

static void prepare(void *state, const treadle_setup *setup) {
    *(score *)state = (score){.config = setup->config};
}

static void process(void *state, treadle_block *block) {
    score *self = state;
    for (; self->next < self->config->count; self->next++) {
        const int64_t offset = self->config->frames[self->next] - block->first_frame;
        if (offset >= block->frames) return;
        treadle_event event = self->config->events[self->next];
        event.offset = offset > 0 ? (int32_t)offset : 0;
        treadle_emit(block, event);
    }
}

const treadle_plugin treadle_score = {
    TREADLE_ABI_VERSION, NULL, NULL, state_bytes, prepare, NULL, process};
