/* MIDI as the audio thread takes it in: notes to the keys, controllers to their parameters. */
#include "engine/engine_state.h"
#include "engine/keys.h"

static void deliver(treadle_engine *engine, const treadle_event *events, int32_t count) {
    keys_deliver(engine->playing, events, count);
    keys_deliver(engine->leaving, events, count);
}

static int32_t room(const treadle_engine *engine) {
    const int32_t playing = keys_room(engine->playing), leaving = keys_room(engine->leaving);
    return playing < leaving ? playing : leaving;
}

bool engine_pay_note_offs(treadle_engine *engine) {
    treadle_event events[TREADLE_NODE_EVENTS];
    if (engine->midi.owes_note_offs)
        deliver(engine, events, midi_pay_note_offs(&engine->midi, events, room(engine)));
    return !engine->midi.owes_note_offs;
}

/* A treadle_midi_source, or -1; and how far it is turned, from 0 to 1. */
static int32_t source_of(uint32_t message, float *share) {
    const int first = message >> 8 & 0x7f, second = message >> 16 & 0x7f;
    *share = (float)second / 127.0f;
    switch (message >> 4 & 0xf) {
    case MIDI_NOTE_ON: return second ? TREADLE_SOURCE_FIRST_NOTE + first : -1;
    case MIDI_CONTROL: return first;
    case MIDI_PROGRAM: return TREADLE_SOURCE_FIRST_PROGRAM + first;
    case MIDI_PRESSURE: *share = (float)first / 127.0f; return TREADLE_SOURCE_PRESSURE;
    case MIDI_BEND:
        *share = (float)(128 * second + first) / 16383.0f;
        return TREADLE_SOURCE_BEND;
    default: return -1;
    }
}

static void report(treadle_engine *engine, int32_t kind, int32_t number, float value) {
    const treadle_report message = {kind, number, 0, engine->frame, {.values = {value}}};
    if (!ring_write(&engine->reports.queue, &message, 1)) engine->reports.dropped++;
}

static void follow_mappings(treadle_engine *engine, uint32_t message) {
    float share;
    const int32_t source = source_of(message, &share), channel = message & 0xf;
    if (source < 0) return;
    const bool is_note = source >= TREADLE_SOURCE_FIRST_NOTE;
    const bool pressed = is_note || (share >= 0.5f && !engine->buttons_down[channel][source]);
    if (!is_note) engine->buttons_down[channel][source] = share >= 0.5f;
    const treadle_graph *graph = engine->playing;
    const treadle_mappings *table = graph ? graph->mappings : NULL;
    for (int32_t i = 0; table && i < table->count; i++) {
        const treadle_mapping *mapping = &table->mappings[i];
        if (mapping->source != source || (mapping->channel >= 0 && mapping->channel != channel))
            continue;
        const bool is_trigger = graph_has_trigger(graph, mapping->address);
        if (is_trigger && !pressed) continue;
        float value = mapping->low + share * (mapping->high - mapping->low);
        if (mapping->whole_numbers) value = (float)(int32_t)(value + 0.5f);
        engine_set(engine, mapping->address, value, mapping->ramp_frames);
        report(engine, TREADLE_REPORT_MAPPED, mapping->address, value);
    }
}

static bool strikes_a_key(uint32_t message) {
    return (message >> 4 & 0xf) == MIDI_NOTE_ON && message >> 16 & 0x7f;
}

bool engine_take_midi(treadle_engine *engine, uint32_t message) {
    if (strikes_a_key(message) && engine_is_catching_up(engine)) return true;
    if (!engine_pay_note_offs(engine) || room(engine) < MIDI_MAX_EVENTS_PER_MESSAGE) return false;
    treadle_event events[MIDI_MAX_EVENTS_PER_MESSAGE];
    report(engine, TREADLE_REPORT_MIDI, (int32_t)message, 0.0f);
    follow_mappings(engine, message);
    deliver(engine, events,
            midi_interpret(&engine->midi, keys_defaults(engine->playing), message, events));
    return true;
}

bool engine_receive_midi(treadle_engine *engine, int32_t offset, uint32_t message) {
    const treadle_command command = {
        .frame = engine->frame + offset, .kind = TREADLE_COMMAND_MIDI, .address = (int32_t)message};
    return schedule_add(&engine->scheduled, &command);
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
