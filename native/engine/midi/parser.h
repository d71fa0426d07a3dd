/* Turns MIDI into note events, so that no instrument has to know pedals, bend ranges or MPE. It
 * belongs to the engine, so that what a keyboard has set outlasts a change of patch. */
#ifndef TREADLE_PARSER_H
#define TREADLE_PARSER_H

#include <stdbool.h>

#include "treadle_plugin.h"

enum { MIDI_CHANNELS = 16, MIDI_KEYS = 128, MIDI_MAX_EVENTS_PER_MESSAGE = MIDI_CHANNELS + 2 };

/* These are the upper half of a status byte. */
enum {
    MIDI_NOTE_OFF = 0x8, MIDI_NOTE_ON = 0x9, MIDI_KEY_PRESSURE = 0xa, MIDI_CONTROL = 0xb,
    MIDI_PROGRAM = 0xc, MIDI_PRESSURE = 0xd, MIDI_BEND = 0xe, MIDI_SYSTEM = 0xf
};
enum {
    CC_DATA = 6, CC_DATA_FINE = 38, CC_SUSTAIN = 64, CC_SOSTENUTO = 66, CC_TIMBRE = 74,
    CC_NRPN_LOW = 98, CC_NRPN_HIGH = 99, CC_RPN_LOW = 100, CC_RPN_HIGH = 101,
    CC_SOUND_OFF = 120, CC_RESET = 121, CC_NOTES_OFF = 123
};

typedef struct midi_channel {
    uint8_t keys[MIDI_KEYS];
    bool sustain, sostenuto, has_bend_range, has_rpn;
    uint8_t rpn_high, rpn_low;
    float bend, bend_range_semitones, pressure, timbre;
} midi_channel;

typedef struct midi_state {
    midi_channel channels[MIDI_CHANNELS];
    bool has_zones;
    int32_t lower_members, upper_members;
    bool has_pending_offs;
} midi_state;

/* Holds the settings that apply until the keyboard sends its own. */
typedef struct midi_defaults {
    float bend_range_semitones;
    bool mpe;
} midi_defaults;

/* Both [audio], and both return how many events they wrote. */

/* Turns a message (its status and data bytes, from the low end) into note events. */
int32_t midi_interpret(midi_state *state, midi_defaults defaults, uint32_t message,
                       treadle_event events[MIDI_MAX_EVENTS_PER_MESSAGE]);
/* Writes pending note-offs. A pedal can release more notes than fit in a block, so those wait. */
int32_t midi_flush_note_offs(midi_state *state, treadle_event *events, int32_t room);

#endif
