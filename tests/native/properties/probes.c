/* Defines two plugins that feed a node and record it, with no bus or protection in between. */
#include "treadle_plugin.h"

/* Holds a buffer that Python owns, and the position in it. */
typedef struct probe_buffer {
    float *samples;
    int64_t frames, position;
} probe_buffer;

static size_t state_bytes(const treadle_setup *setup) {
    (void)setup;
    return sizeof(probe_buffer);
}

static void prepare(void *state, const treadle_setup *setup) {
    *(probe_buffer *)state = *(const probe_buffer *)setup->config;
}

/* Plays the buffer once, and then holds its last sample. */
static void play(void *state, treadle_block *block) {
    probe_buffer *self = state;
    for (int32_t i = 0; i < block->frames; i++) {
        block->outputs[0][i] = self->samples[self->position];
        self->position += self->position + 1 < self->frames;
    }
}

/* Records the inputs into the buffer, as a ring. Events become one more channel, a sum that tells
 * them and their order apart. */
static void record(void *state, treadle_block *block) {
    probe_buffer *self = state;
    for (int32_t i = 0, cursor = 0; i < block->frames; i++) {
        float *frame = self->samples + self->position++ % self->frames * (block->input_count + 1);
        float sum = 0.0f;
        for (const treadle_event *event; (event = treadle_event_at(block, i, &cursor));) {
            sum = 0.9f * sum + event->kind + 0.01f * event->index;
            for (int k = 0; k < 6; k++) sum += event->values[k] / (float)(k + 2);
        }
        for (int32_t input = 0; input < block->input_count; input++)
            frame[input] = block->inputs[input][i];
        frame[block->input_count] = sum;
    }
}

const treadle_plugin tape = {TREADLE_ABI_VERSION, NULL, NULL, state_bytes, prepare, NULL, play};
const treadle_plugin recorder = {
    TREADLE_ABI_VERSION, NULL, NULL, state_bytes, prepare, NULL, record};
