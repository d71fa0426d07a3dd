#include "engine/midi/keys.h"

TREADLE_PARAMETERS(BEND_RANGE_SEMITONES, MPE);

enum { MAX_PER_SLICE = TREADLE_NODE_EVENTS / 2 };

static void process(void *state, treadle_block *block) {
    (void)state;
    for (int32_t i = 0; i < block->event_count; i++) treadle_emit(block, block->events[i]);
}

const treadle_plugin treadle_keys = {
    .abi_version = TREADLE_ABI_VERSION, .parameter_names = parameter_names, .process = process};

midi_defaults keys_defaults(const treadle_graph *graph) {
    if (!graph || !graph->keys) return (midi_defaults){2.0f, false};
    const treadle_parameter_state *own = graph->keys->parameters;
    return (midi_defaults){own[BEND_RANGE_SEMITONES].target, own[MPE].target > 0.5f};
}

int32_t keys_room(const treadle_graph *graph) {
    return MAX_PER_SLICE - (graph && graph->keys ? graph->keys->block.event_count : 0);
}

void keys_deliver(treadle_graph *graph, const treadle_event *events, int32_t count) {
    for (int32_t i = 0; graph && graph->keys && i < count && keys_room(graph) > 0; i++)
        graph->keys->inbox[graph->keys->block.event_count++] = events[i];
}
