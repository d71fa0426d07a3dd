/* Implements the plugin that calls a user's Numba-compiled `process`. Python copies it for each
 * node, and fills in the names of that node's controls. */
#include "kernels/numba_adapter.h"

#include <stdatomic.h>
#include <string.h>

/* Returns the size of the state: a pointer to the call, and then the user's fields, which start on
 * a cache line of their own. */
static size_t state_bytes(const treadle_setup *setup) {
    return TREADLE_STATE_ALIGNMENT + ((const treadle_numba_call *)setup->config)->field_bytes;
}

/* Copies the user's starting fields into the state, and the setup into the call. */
static void prepare(void *state, const treadle_setup *setup) {
    treadle_numba_call *call = *(treadle_numba_call **)state = (treadle_numba_call *)setup->config;
    call->fields = (char *)state + TREADLE_STATE_ALIGNMENT;
    memcpy(call->fields, call->starting_fields, call->field_bytes);
    call->rate_hz = setup->rate_hz;
    call->seed = call->random_counter = setup->seed;
    call->input_channels = setup->input_count;
    call->channels = setup->output_count;
}

/* Appends to `block.notes`. `index` is 128 * channel + key, and a velocity of 0 is a release. */
static void add_note(treadle_numba_call *call, int32_t offset, int32_t index, float velocity) {
    if (index >= TREADLE_NUMBA_NOTE_INDICES) return;
    call->held[index] = velocity > 0.0f;
    call->notes[call->note_count++] =
        (treadle_numba_note){offset, index % 128, index / 128, velocity};
}

/* Releases every held note of a MIDI channel. A panic is passed on in this way, so that a plugin
 * that knows only on and off has no stuck note. */
static void release_channel(treadle_numba_call *call, int32_t offset, int32_t channel) {
    for (int32_t index = 128 * (channel % 16), end = index + 128; index < end; index++)
        if (call->held[index]) add_note(call, offset, index, 0.0f);
}

/* Turns the block's events into a row of strengths for each trigger, and a list of notes. */
static void read_events(treadle_numba_call *call, const treadle_block *block) {
    memset(call->triggers, 0, (size_t)(call->trigger_count * block->frames) * sizeof(float));
    call->note_count = 0;
    for (int32_t i = 0; i < block->event_count; i++) {
        const treadle_event *event = &block->events[i];
        if (event->kind == TREADLE_EVENT_TRIGGER && event->index < call->trigger_count)
            call->triggers[event->index * block->frames + event->offset] += event->values[0];
        else if (event->kind == TREADLE_EVENT_NOTE_ON)
            add_note(call, event->offset, event->index, event->values[1]);
        else if (event->kind == TREADLE_EVENT_NOTE_OFF)
            add_note(call, event->offset, event->index, 0.0f);
        else if (event->kind == TREADLE_EVENT_SOUND_OFF)
            release_channel(call, event->offset, event->index);
    }
}

/* Copies the block into the call, runs the compiled code, and records any fault. */
static void run(treadle_numba_call *call, const treadle_block *block) {
    const size_t row_bytes = (size_t)block->frames * sizeof(float);
    call->first_frame = block->first_frame;
    call->frames = block->frames;
    call->parameters = block->parameters;
    call->events = block->events;
    call->event_count = block->event_count;
    read_events(call, block);
    for (int32_t channel = 0; channel < block->input_count; channel++)
        memcpy(call->inputs + channel * block->frames, block->inputs[channel], row_bytes);
    memset(call->outputs, 0, (size_t)block->output_count * row_bytes);
    void *result;
    const int32_t status = call->process(&result, &call->raised, call, call);
    if (status > 0) {
        atomic_thread_fence(memory_order_release);
        call->fault = status;
    }
}

/* Renders a block with the compiled code, or silence once that has had a fault. */
static void process(void *state, treadle_block *block) {
    treadle_numba_call *call = *(treadle_numba_call **)state;
    const size_t row_bytes = (size_t)block->frames * sizeof(float);
    if (!call->fault) run(call, block);
    if (call->fault) memset(call->outputs, 0, (size_t)block->output_count * row_bytes);
    for (int32_t channel = 0; channel < block->output_count; channel++)
        memcpy(block->outputs[channel], call->outputs + channel * block->frames, row_bytes);
}

const treadle_plugin treadle_numba_adapter = {
    TREADLE_ABI_VERSION, NULL, NULL, state_bytes, prepare, NULL, process};
