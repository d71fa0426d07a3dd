/* Allocates a fixed number of voices among notes. It makes no sound: an instrument keeps its own
 * state for each slot, starts the slot that voices_handle_event returns, reads the rest from the
 * slot when it needs to, and ends each voice that has fallen silent.
 *
 * There are more slots than voices, so a stolen voice can fade in its slot beside the new note. */
#ifndef TREADLE_VOICES_H
#define TREADLE_VOICES_H

#include <stdbool.h>

#include "dsp/arena.h"

/* Lists the stages of a voice's life, in the order in which voices are stolen. */
typedef enum voice_stage {
    VOICE_FREE,
    VOICE_FADING, /* stolen or cut off: must be silent within about VOICE_FADE_S */
    VOICE_RELEASED,
    VOICE_HELD
} voice_stage;

#define VOICE_FADE_S 0.04

/* Holds the note that one slot plays, with its velocity and its current expression. */
typedef struct voice {
    voice_stage stage;
    int32_t note, key;
    int32_t kind;   /* the instrument's own, such as which object it is */
    bool restruck;  /* the last note-on found it still sounding */
    float velocity, bend_semitones, channel_pressure, key_pressure, timbre;
    float energy;   /* the instrument keeps this up to date, so that the quietest is stolen */
    uint64_t order; /* how many notes had started before its last note-on */
} voice;

/* Holds an instrument's pool of voice slots. */
typedef struct voices {
    voice *slots;
    int32_t polyphony, slot_count;
    int32_t used_slots; /* all from here on are free */
    uint64_t notes_started;
} voices;

/* [control] Takes the slots for `polyphony` voices, and spare ones for fades, from the arena. */
void voices_lay_out(voices *self, int32_t polyphony, arena *memory);

/* The rest are [audio]. */

/* Updates the voices from any event. Returns the slot that a note-on must start, or else -1. A note
 * that still sounds on a voice of the same `kind` gets that voice again. */
int32_t voices_handle_event(voices *self, const treadle_event *event, int32_t kind);
/* Frees a slot whose voice has fallen silent. */
void voices_end(voices *self, int32_t slot);

/* Returns the larger of the voice's key pressure and channel pressure. */
static inline float voice_pressure(const voice *self) {
    return self->key_pressure > self->channel_pressure ? self->key_pressure
                                                       : self->channel_pressure;
}

#endif
