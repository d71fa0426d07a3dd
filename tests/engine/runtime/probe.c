/* Kernels that show a test what the audio thread really has. */
#include <math.h>
#include <string.h>

#include "treadle_plugin.h"

/* Writes each parameter to an output. The third output has 1 for a trigger and 100 for a note. */
static void show(void *state, treadle_block *block) {
    (void)state;
    for (int32_t i = 0; i < block->frames; i++) {
        block->outputs[0][i] = block->parameters[0].values[i];
        block->outputs[1][i] = block->parameters[1].values[i];
        block->outputs[2][i] = 0.0f;
    }
    for (int32_t i = 0; i < block->event_count; i++)
        block->outputs[2][block->events[i].offset] +=
            block->events[i].kind == TREADLE_EVENT_TRIGGER   ? 1.0f
            : block->events[i].kind == TREADLE_EVENT_NOTE_ON ? 100.0f
                                                             : 0.0f;
}

const treadle_plugin probe = {TREADLE_ABI_VERSION, "amount, ground", "hit", NULL, NULL, NULL, show};

enum { LARGE_BYTES = 20000000 };

static size_t large_bytes(const treadle_setup *setup) {
    (void)setup;
    return LARGE_BYTES;
}

/* Copies its input while its state is whole. A negative input spoils the state and gives NaN. */
static void spoil(void *state, treadle_block *block) {
    const char *bytes = state;
    if (block->inputs[0][0] < 0.0f) memset(state, 1, LARGE_BYTES);
    for (int32_t i = 0; i < block->frames; i++)
        block->outputs[0][i] = bytes[0] || bytes[LARGE_BYTES - 1] ? NAN : block->inputs[0][i];
}

const treadle_plugin large = {TREADLE_ABI_VERSION, NULL, NULL, large_bytes, NULL, NULL, spoil};
