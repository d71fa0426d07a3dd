/* Takes in MIDI on the audio thread: notes go to the keys, and controllers to their parameters. */
#include "engine/engine_state.h"
#include "engine/midi/keys.h"

static void deliver(treadle_engine *engine, const treadle_event *events, int32_t count) {
    for (int32_t i = 0; i < engine->running.count; i++)
        keys_deliver(engine->running.graphs[i].graph, events, count);
}

/* Returns how many more events every running graph takes in this slice. */
static int32_t room(const treadle_engine *engine) {
    int32_t count = keys_room(NULL);
    for (int32_t i = 0; i < engine->running.count; i++) {
        const int32_t own = keys_room(engine->running.graphs[i].graph);
        if (own < count) count = own;
    }
    return count;
}

bool engine_flush_note_offs(treadle_engine *engine) {
    treadle_event events[TREADLE_NODE_EVENTS];
    if (engine->midi.has_pending_offs)
        deliver(engine, events, midi_flush_note_offs(&engine->midi, events, room(engine)));
    return !engine->midi.has_pending_offs;
}

/* Returns a message's treadle_midi_source, or -1, and gives its position from 0 to 1. */
static int32_t source_of(uint32_t message, float *fraction) {
    const int first = message >> 8 & 0x7f, second = message >> 16 & 0x7f;
    *fraction = (float)second / 127.0f;
    switch (message >> 4 & 0xf) {
    case MIDI_NOTE_ON: return second ? TREADLE_SOURCE_FIRST_NOTE + first : -1;
    case MIDI_CONTROL: return first;
    case MIDI_PROGRAM: return TREADLE_SOURCE_FIRST_PROGRAM + first;
    case MIDI_PRESSURE: *fraction = (float)first / 127.0f; return TREADLE_SOURCE_PRESSURE;
    case MIDI_BEND:
        *fraction = (float)(128 * second + first) / 16383.0f;
        return TREADLE_SOURCE_BEND;
    default: return -1;
    }
}

static void report(treadle_engine *engine, int32_t kind, int32_t index, double value) {
    send_report(&engine->reports, (treadle_report){.kind = kind, .index = index, .value = value,
                                                   .frame = engine->frame, .ramp_s = -1.0,
                                                   .last_serial = engine->executed_serial});
}

/* Moves the parameters, and fires the triggers, that the newest graph maps to this message. */
static void follow_mappings(treadle_engine *engine, uint32_t message) {
    float fraction;
    const int32_t source = source_of(message, &fraction), channel = message & 0xf;
    if (source < 0) return;
    const bool is_note = source >= TREADLE_SOURCE_FIRST_NOTE;
    const bool pressed = is_note || (fraction >= 0.5f && !engine->buttons_down[channel][source]);
    if (!is_note) engine->buttons_down[channel][source] = fraction >= 0.5f;
    const treadle_graph *graph = engine_graph(engine);
    const treadle_mappings *table = graph ? graph->mappings : NULL;
    for (int32_t i = 0; table && i < table->count; i++) {
        const treadle_mapping *mapping = &table->mappings[i];
        if (mapping->source != source || (mapping->channel >= 0 && mapping->channel != channel))
            continue;
        const treadle_address *found = graph_find(graph, mapping->address);
        if (!found || (found->is_trigger && (!pressed || engine_has_backlog(engine)))) continue;
        double value = mapping->low + fraction * (mapping->high - mapping->low);
        if (!found->is_trigger && found->node->parameters[found->index].choice_ids)
            value = parameter_to_portable(&found->node->parameters[found->index], value + 0.5);
        if (engine_set(engine, mapping->address, &value, -1.0))
            report(engine, TREADLE_REPORT_MAPPED, mapping->address, value);
    }
}

static bool strikes_a_key(uint32_t message) {
    return (message >> 4 & 0xf) == MIDI_NOTE_ON && message >> 16 & 0x7f;
}

bool engine_take_midi(treadle_engine *engine, uint32_t message) {
    if (strikes_a_key(message) && engine_has_backlog(engine)) return true;
    if (!engine_flush_note_offs(engine)) return false;
    if (room(engine) < MIDI_MAX_EVENTS_PER_MESSAGE) return false;
    treadle_event events[MIDI_MAX_EVENTS_PER_MESSAGE];
    report(engine, TREADLE_REPORT_MIDI, (int32_t)message, 0.0);
    follow_mappings(engine, message);
    deliver(engine, events,
            midi_interpret(&engine->midi, keys_defaults(engine_graph(engine)), message, events));
    return true;
}

bool engine_receive_midi(treadle_engine *engine, int32_t offset, uint32_t message) {
    const treadle_command command = {.kind = TREADLE_COMMAND_MIDI, .address = (int32_t)message};
    return schedule_add(&engine->scheduled, engine->frame + offset, &command);
}

void engine_release_notes(treadle_engine *engine) {
    static const uint32_t CONTROLLERS[] = {CC_SUSTAIN, CC_SOSTENUTO, CC_NOTES_OFF};
    for (uint32_t channel = 0; channel < MIDI_CHANNELS; channel++)
        for (size_t i = 0; i < sizeof CONTROLLERS / sizeof *CONTROLLERS; i++) {
            const uint32_t message = MIDI_CONTROL << 4 | channel | CONTROLLERS[i] << 8;
            engine->lost_midi |= !engine_receive_midi(engine, 0, message);
        }
}

void engine_lose_midi(treadle_engine *engine) {
    engine->reports.dropped++;
    engine->lost_midi = true;
}

void engine_collect_midi(treadle_engine *engine) {
    treadle_midi_ring *ring = engine->midi_ring;
    if (ring) {
        const uint32_t written = __atomic_load_n(&ring->written, __ATOMIC_ACQUIRE);
        uint32_t read = ring->read;
        for (int i = 0; i < TREADLE_MIDI_RING_CAPACITY && read != written; i++, read++)
            if (!engine_receive_midi(engine, 0, ring->messages[read % TREADLE_MIDI_RING_CAPACITY]))
                break;
        __atomic_store_n(&ring->read, read, __ATOMIC_RELEASE);
    }
    /* What was lost may have been a note-off, so once the flood has passed every note ends. */
    if (!engine->lost_midi || engine->scheduled.count > TREADLE_SCHEDULE_CAPACITY) return;
    engine->lost_midi = false;
    engine_release_notes(engine);
}

bool treadle_midi_ring_write(treadle_midi_ring *ring, uint32_t message) {
    const uint32_t written = ring->written;
    if (written - __atomic_load_n(&ring->read, __ATOMIC_ACQUIRE) >= TREADLE_MIDI_RING_CAPACITY)
        return false;
    ring->messages[written % TREADLE_MIDI_RING_CAPACITY] = message;
    __atomic_store_n(&ring->written, written + 1, __ATOMIC_RELEASE);
    return true;
}
