/* Defines an instrument that shows the note events that it receives. Its left channel is the number
 * of notes that are on. Its right is one value of the latest note, chosen by the parameter.
 * note_probe.py undoes their scales. */
#include "treadle_plugin.h"

/* Holds which notes are on, and the values of the latest. */
typedef struct probe {
    int count, latest;
    char on[2048];
    float values[5]; /* key, velocity, bend, pressure, timbre */
} probe;

static size_t state_bytes(const treadle_setup *setup) {
    (void)setup;
    return sizeof(probe);
}

/* Marks a note as on or off, and keeps the count. */
static void set_note(probe *self, int note, char on) {
    self->count += on - self->on[note];
    self->on[note] = on;
}

/* Updates the state for one event. */
static void hear(probe *self, const treadle_event *event) {
    if (event->kind == TREADLE_EVENT_NOTE_ON) {
        set_note(self, self->latest = event->index, 1);
        for (int i = 0; i < 5; i++) self->values[i] = event->values[i];
    } else if (event->kind == TREADLE_EVENT_NOTE_OFF) {
        set_note(self, event->index, 0);
    } else if (event->kind == TREADLE_EVENT_SOUND_OFF) {
        for (int key = 0; key < 128; key++) set_note(self, 128 * event->index + key, 0);
    } else if (event->kind == TREADLE_EVENT_EXPRESSION && event->index == self->latest / 128) {
        for (int i = 0; i < 3; i++) self->values[2 + i] = event->values[i];
    } else if (event->kind == TREADLE_EVENT_KEY_PRESSURE && event->index == self->latest) {
        self->values[3] = event->values[0];
    }
}

static void process(void *state, treadle_block *block) {
    probe *self = state;
    for (int32_t i = 0, cursor = 0; i < block->frames; i++) {
        for (const treadle_event *event; (event = treadle_event_at(block, i, &cursor));)
            hear(self, event);
        block->outputs[0][i] = 0.0004f * (float)self->count;
        block->outputs[1][i] = 0.005f * self->values[(int)block->parameters[0].values[i]];
    }
}

const treadle_plugin note_probe = {TREADLE_ABI_VERSION, "shown", .state_bytes = state_bytes,
                                   .process = process};
