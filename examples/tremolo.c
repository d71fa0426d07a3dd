/* An example plugin in C, which makes the level of its input rise and fall. tremolo.py declares its
 * controls, and says how to build it. */
#include <math.h>

#include "treadle_plugin.h"

TREADLE_PARAMETERS(SPEED_HZ, DEPTH);
TREADLE_TRIGGERS(RESTART);

/* Holds all that the plugin remembers between blocks. The host allocates it. */
typedef struct state {
    double frame_s;
    double phase_cycles;
} state;

/* Tells the host how much state to allocate. */
static size_t state_bytes(const treadle_setup *setup) {
    (void)setup;
    return sizeof(state);
}

/* Fills in the state, which arrives zeroed, before the audio thread runs. */
static void prepare(void *memory, const treadle_setup *setup) {
    ((state *)memory)->frame_s = 1.0 / setup->rate_hz;
}

/* Renders one block on the audio thread. */
static void process(void *memory, treadle_block *block) {
    state *self = memory;
    int32_t cursor = 0;
    for (int32_t i = 0; i < block->frames; i++) {
        for (const treadle_event *event; (event = treadle_event_at(block, i, &cursor));)
            if (event->kind == TREADLE_EVENT_TRIGGER && event->index == RESTART)
                self->phase_cycles = 0.0;
        const double dip = 0.5 - 0.5 * cos(6.283185307179586 * self->phase_cycles);
        const float gain = (float)(1.0 - block->parameters[DEPTH].values[i] * dip);
        for (int32_t channel = 0; channel < block->output_count; channel++)
            block->outputs[channel][i] = gain * block->inputs[channel][i];
        self->phase_cycles += block->parameters[SPEED_HZ].values[i] * self->frame_s;
        self->phase_cycles -= floor(self->phase_cycles);
    }
}

const treadle_plugin tremolo = {
    .abi_version = TREADLE_ABI_VERSION,
    .parameter_names = parameter_names,
    .trigger_names = trigger_names,
    .state_bytes = state_bytes,
    .prepare = prepare,
    .process = process,
};
