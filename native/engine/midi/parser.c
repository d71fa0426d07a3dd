#include "engine/midi/parser.h"

#include <string.h>

enum { KEY_DOWN = 1, KEY_SOUNDING = 2, KEY_LATCHED = 4, KEY_OFF_PENDING = 8 };
enum { RPN_BEND_RANGE = 0, RPN_MPE = 6, LAST_CHANNEL = MIDI_CHANNELS - 1, NO_MASTER = -1 };
static const float MPE_BEND_RANGE_SEMITONES = 48.0f;

/* Gathers the events that one message gives. */
typedef struct parser {
    midi_state *state;
    midi_defaults defaults;
    treadle_event *events;
    int32_t count;
} parser;

static int master_of(const midi_state *state, int channel) {
    if (channel >= 1 && channel <= state->lower_members) return 0;
    if (channel < LAST_CHANNEL && channel >= LAST_CHANNEL - state->upper_members)
        return LAST_CHANNEL;
    return NO_MASTER;
}

/* Returns whether a message to `addressed` applies to `channel`: its own, or its MPE master's. */
static bool applies(const midi_state *state, int channel, int addressed) {
    return channel == addressed || master_of(state, channel) == addressed;
}

static float own_bend_semitones(const parser *self, int channel) {
    const midi_channel *own = &self->state->channels[channel];
    if (own->has_bend_range) return own->bend * own->bend_range_semitones;
    const bool member = master_of(self->state, channel) != NO_MASTER;
    return own->bend * (member ? MPE_BEND_RANGE_SEMITONES : self->defaults.bend_range_semitones);
}

/* Writes a channel's bend, pressure and timbre, with those of its MPE master. */
static void write_expression(const parser *self, int channel, float *values) {
    const midi_channel *own = &self->state->channels[channel];
    const int master = master_of(self->state, channel);
    values[0] = own_bend_semitones(self, channel);
    values[1] = own->pressure;
    values[2] = own->timbre;
    if (master == NO_MASTER) return;
    values[0] += own_bend_semitones(self, master);
    if (self->state->channels[master].pressure > values[1])
        values[1] = self->state->channels[master].pressure;
}

static treadle_event *add(parser *self, uint16_t kind, int index) {
    self->events[self->count] = (treadle_event){.kind = kind, .index = (uint16_t)index};
    return &self->events[self->count++];
}

static void announce_expression(parser *self, int addressed) {
    for (int channel = 0; channel < MIDI_CHANNELS; channel++) {
        if (!applies(self->state, channel, addressed)) continue;
        float *values = add(self, TREADLE_EVENT_EXPRESSION, channel)->values;
        write_expression(self, channel, values);
        values[3] = master_of(self->state, channel) != NO_MASTER;
    }
}

static bool is_held(const midi_state *state, int channel, int key) {
    const int master = master_of(state, channel);
    return state->channels[channel].keys[key] & (KEY_DOWN | KEY_LATCHED) ||
           state->channels[channel].sustain ||
           (master != NO_MASTER && state->channels[master].sustain);
}

/* Clears `flags` on the keys of this channel or zone, and releases those that nothing holds. */
static void release_keys(midi_state *state, int addressed, uint8_t flags) {
    for (int channel = 0; channel < MIDI_CHANNELS; channel++)
        for (int key = 0; key < MIDI_KEYS && applies(state, channel, addressed); key++) {
            uint8_t *held = &state->channels[channel].keys[key];
            *held &= (uint8_t)~flags;
            if (!(*held & KEY_SOUNDING) || is_held(state, channel, key)) continue;
            *held = KEY_OFF_PENDING;
            state->has_pending_offs = true;
        }
}

static void set_sostenuto(midi_state *state, int addressed, bool down) {
    const bool pressed_now = down && !state->channels[addressed].sostenuto;
    state->channels[addressed].sostenuto = down;
    if (!down) release_keys(state, addressed, KEY_LATCHED);
    for (int channel = 0; channel < MIDI_CHANNELS && pressed_now; channel++)
        for (int key = 0; key < MIDI_KEYS && applies(state, channel, addressed); key++)
            if (state->channels[channel].keys[key] & KEY_DOWN)
                state->channels[channel].keys[key] |= KEY_LATCHED;
}

static void set_zone(midi_state *state, int master, int members) {
    int32_t *own = master == 0 ? &state->lower_members : &state->upper_members;
    int32_t *other = master == 0 ? &state->upper_members : &state->lower_members;
    if (!state->has_zones) *other = 0;
    state->has_zones = true;
    *own = members < LAST_CHANNEL ? members : LAST_CHANNEL;
    /* Two zones share the channels between their masters, and the newer one takes precedence. */
    const int32_t left_over = MIDI_CHANNELS - 2 - *own;
    if (*own && *other > left_over) *other = left_over > 0 ? left_over : 0;
    for (int channel = 0; channel < MIDI_CHANNELS; channel++)
        if (applies(state, channel, master)) state->channels[channel].has_bend_range = false;
}

static void enter_data(midi_state *state, int addressed, int value, bool fine) {
    const midi_channel *own = &state->channels[addressed];
    if (!own->has_rpn || own->rpn_high != 0) return;
    if (own->rpn_low == RPN_MPE && !fine && (addressed == 0 || addressed == LAST_CHANNEL))
        set_zone(state, addressed, value);
    if (own->rpn_low != RPN_BEND_RANGE) return;
    const float semitones =
        fine ? (float)(int)own->bend_range_semitones + 0.01f * (float)value : (float)value;
    const int master = master_of(state, addressed);
    /* In MPE, the range of one member channel is that of all. */
    for (int channel = 0; channel < MIDI_CHANNELS; channel++)
        if (channel == addressed || (master != NO_MASTER && master_of(state, channel) == master)) {
            state->channels[channel].bend_range_semitones = semitones;
            state->channels[channel].has_bend_range = true;
        }
}

static void control(parser *self, int channel, int number, int value) {
    midi_state *state = self->state;
    midi_channel *own = &state->channels[channel];
    switch (number) {
    case CC_SUSTAIN:
        own->sustain = value >= 64;
        if (!own->sustain) release_keys(state, channel, 0);
        break;
    case CC_SOSTENUTO: set_sostenuto(state, channel, value >= 64); break;
    case CC_TIMBRE:
        own->timbre = (float)(value - 64) / (value < 64 ? 64.0f : 63.0f);
        announce_expression(self, channel);
        break;
    case CC_RPN_HIGH: own->rpn_high = (uint8_t)value, own->has_rpn = true; break;
    case CC_RPN_LOW: own->rpn_low = (uint8_t)value, own->has_rpn = true; break;
    case CC_NRPN_HIGH:
    case CC_NRPN_LOW: own->has_rpn = false; break;
    case CC_DATA:
    case CC_DATA_FINE: enter_data(state, channel, value, number == CC_DATA_FINE); break;
    case CC_RESET:
        own->sustain = own->sostenuto = own->has_rpn = false;
        own->bend = own->pressure = own->timbre = 0.0f;
        release_keys(state, channel, KEY_LATCHED);
        announce_expression(self, channel);
        break;
    case CC_SOUND_OFF:
        for (int other = 0; other < MIDI_CHANNELS; other++)
            if (applies(state, other, channel)) {
                memset(state->channels[other].keys, 0, MIDI_KEYS);
                add(self, TREADLE_EVENT_SOUND_OFF, other);
            }
        break;
    default: /* the mode messages above "all notes off" imply it */
        if (number >= CC_NOTES_OFF) release_keys(state, channel, KEY_DOWN);
    }
}

static void strike(parser *self, int channel, int key, int velocity) {
    uint8_t *held = &self->state->channels[channel].keys[key];
    *held = (*held & KEY_LATCHED) | KEY_DOWN | KEY_SOUNDING;
    float *values = add(self, TREADLE_EVENT_NOTE_ON, MIDI_KEYS * channel + key)->values;
    values[0] = (float)key;
    values[1] = (float)velocity / 127.0f;
    write_expression(self, channel, values + 2);
}

static void lift(parser *self, int channel, int key) {
    uint8_t *held = &self->state->channels[channel].keys[key];
    *held &= (uint8_t)~KEY_DOWN;
    if (!(*held & KEY_SOUNDING) || is_held(self->state, channel, key)) return;
    *held = 0;
    add(self, TREADLE_EVENT_NOTE_OFF, MIDI_KEYS * channel + key);
}

int32_t midi_interpret(midi_state *state, midi_defaults defaults, uint32_t message,
                       treadle_event events[MIDI_MAX_EVENTS_PER_MESSAGE]) {
    const int status = message & 0xff, first = message >> 8 & 0x7f, second = message >> 16 & 0x7f;
    const int channel = status & 0xf;
    parser self = {state, defaults, events, 0};
    if (!state->has_zones) state->lower_members = defaults.mpe ? LAST_CHANNEL : 0;
    float *raw = add(&self, TREADLE_EVENT_MIDI, 0)->values;
    raw[0] = (float)status, raw[1] = (float)first, raw[2] = (float)second;
    switch (status >> 4) {
    case MIDI_NOTE_ON:
        if (second) strike(&self, channel, first, second);
        else lift(&self, channel, first);
        break;
    case MIDI_NOTE_OFF: lift(&self, channel, first); break;
    case MIDI_KEY_PRESSURE:
        add(&self, TREADLE_EVENT_KEY_PRESSURE, MIDI_KEYS * channel + first)->values[0] =
            (float)second / 127.0f;
        break;
    case MIDI_CONTROL: control(&self, channel, first, second); break;
    case MIDI_PRESSURE:
        state->channels[channel].pressure = (float)first / 127.0f;
        announce_expression(&self, channel);
        break;
    case MIDI_BEND: {
        const int from_centre = 128 * second + first - 8192;
        state->channels[channel].bend = (float)from_centre / (from_centre < 0 ? 8192.0f : 8191.0f);
        announce_expression(&self, channel);
        break;
    }
    }
    return self.count;
}

int32_t midi_flush_note_offs(midi_state *state, treadle_event *events, int32_t room) {
    int32_t count = 0;
    for (int note = 0; note < MIDI_CHANNELS * MIDI_KEYS && state->has_pending_offs; note++) {
        uint8_t *held = &state->channels[note / MIDI_KEYS].keys[note % MIDI_KEYS];
        if (!(*held & KEY_OFF_PENDING)) continue;
        if (count >= room) return count;
        *held = 0;
        events[count++] = (treadle_event){.kind = TREADLE_EVENT_NOTE_OFF, .index = (uint16_t)note};
    }
    state->has_pending_offs = false;
    return count;
}
