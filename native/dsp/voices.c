/* Implements voice allocation and voice stealing for polyphonic instruments. */
#include "dsp/voices.h"

#include <float.h>

enum { KEYS = 128, MIN_SPARE_SLOTS = 16 };

void voices_lay_out(voices *self, int32_t polyphony, arena *memory) {
    const int32_t slot_count = polyphony + polyphony / 2 + MIN_SPARE_SLOTS;
    *self = (voices){ARENA_ARRAY(memory, voice, slot_count), polyphony, slot_count, 0, 0};
}

/* Returns whether `one` should be stolen before `other`: by stage, then if quieter, then if
 * older. */
static bool is_stolen_before(const voice *one, const voice *other) {
    if (!other) return true;
    if (one->stage != other->stage) return one->stage < other->stage;
    return one->energy != other->energy ? one->energy < other->energy : one->order < other->order;
}

/* Returns a slot for a new note. If all voices are playing, it also starts to fade one out. */
static voice *allocate_slot(voices *self) {
    voice *victim = NULL, *spare = NULL;
    int32_t playing = 0;
    for (voice *slot = self->slots; slot < self->slots + self->used_slots; slot++) {
        if (slot->stage > VOICE_FADING) {
            playing++;
            if (is_stolen_before(slot, victim)) victim = slot;
        } else if (is_stolen_before(slot, spare)) {
            spare = slot;
        }
    }
    if (playing >= self->polyphony) victim->stage = VOICE_FADING;
    if (spare && spare->stage == VOICE_FREE) return spare;
    /* Only a flood of notes fills every spare slot. The faintest fade is then cut short. */
    return self->used_slots < self->slot_count ? &self->slots[self->used_slots++] : spare;
}

/* Gives a note-on its voice, releases other voices of the same note, and returns the slot. */
static int32_t start_note(voices *self, const treadle_event *event, int32_t kind) {
    voice *same = NULL;
    for (voice *slot = self->slots; slot < self->slots + self->used_slots; slot++) {
        if (slot->stage <= VOICE_FADING || slot->note != event->index) continue;
        slot->stage = VOICE_RELEASED;
        if (slot->kind == kind) same = slot;
    }
    voice *chosen = same ? same : allocate_slot(self);
    *chosen = (voice){.stage = VOICE_HELD,
                      .note = event->index,
                      .key = event->index % KEYS,
                      .kind = kind,
                      .restruck = same != NULL,
                      .velocity = event->values[1],
                      .bend_semitones = event->values[2],
                      .channel_pressure = event->values[3],
                      .timbre = event->values[4],
                      .energy = FLT_MAX, /* not yet heard, and the last to be stolen */
                      .order = self->notes_started++};
    return (int32_t)(chosen - self->slots);
}

/* Applies a note-off, pressure, expression or sound-off event to a voice, if it concerns that
 * voice. */
static void apply_event(voice *self, const treadle_event *event) {
    const bool same_note = self->note == event->index, held = self->stage == VOICE_HELD;
    const bool same_channel = self->note / KEYS == event->index;
    switch (event->kind) {
    case TREADLE_EVENT_NOTE_OFF:
        if (same_note) self->stage = VOICE_RELEASED;
        break;
    case TREADLE_EVENT_KEY_PRESSURE:
        if (same_note && held) self->key_pressure = event->values[0];
        break;
    case TREADLE_EVENT_EXPRESSION:
        if (!same_channel || (!held && event->values[3] != 0.0f)) break;
        self->bend_semitones = event->values[0];
        self->channel_pressure = event->values[1];
        self->timbre = event->values[2];
        break;
    case TREADLE_EVENT_SOUND_OFF:
        if (same_channel) self->stage = VOICE_FADING;
        break;
    }
}

int32_t voices_handle_event(voices *self, const treadle_event *event, int32_t kind) {
    if (event->kind == TREADLE_EVENT_NOTE_ON) return start_note(self, event, kind);
    if (event->kind < TREADLE_EVENT_NOTE_OFF || event->kind > TREADLE_EVENT_SOUND_OFF) return -1;
    for (voice *slot = self->slots; slot < self->slots + self->used_slots; slot++)
        if (slot->stage > VOICE_FADING) apply_event(slot, event);
    return -1;
}

void voices_end(voices *self, int32_t slot) {
    self->slots[slot] = (voice){.stage = VOICE_FREE};
    while (self->used_slots && self->slots[self->used_slots - 1].stage == VOICE_FREE)
        self->used_slots--;
}
