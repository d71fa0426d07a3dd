/* Implements Phrase's kernel, which plays stored MIDI until someone plays a real key, and passes
 * the real keys on. */
#include "kernels/basic/phrase.h"

#include <math.h>

#include "engine/midi/parser.h"

/* Holds a Phrase's place in its messages, and which of its notes are sounding. */
typedef struct phrase {
    const treadle_phrase_config *config;
    int32_t next;
    int64_t cycles, cycle_frame;
    midi_state midi;
    bool sounding[MIDI_KEYS];
} phrase;

static size_t state_bytes(const treadle_setup *setup) {
    (void)setup;
    return sizeof(phrase);
}

static void prepare(void *state, const treadle_setup *setup) {
    ((phrase *)state)->config = setup->config;
}

/* Emits the events of one MIDI message at this offset in the block. */
static void play(phrase *self, treadle_block *block, int32_t offset, uint32_t message) {
    treadle_event events[MIDI_MAX_EVENTS_PER_MESSAGE];
    const int32_t count =
        midi_interpret(&self->midi, (midi_defaults){2.0f, false}, message, events);
    self->sounding[message >> 8 & 0x7f] = (message & 0xf0) == 0x90;
    for (int32_t i = 0; i < count; i++) {
        events[i].offset = offset;
        treadle_emit(block, events[i]);
    }
}

/* Stops the phrase for good, and ends the notes of it that are sounding. */
static void stop_phrase(phrase *self, treadle_block *block, int32_t offset) {
    self->next = self->config->count;
    for (uint32_t key = 0; key < MIDI_KEYS; key++)
        if (self->sounding[key]) play(self, block, offset, 0x80 | key << 8);
}

/* Emits the stored messages that are due before offset `end` of the block. */
static void play_until(phrase *self, treadle_block *block, int32_t end) {
    const treadle_phrase_config *config = self->config;
    while (self->next < config->count) {
        const int64_t offset = self->cycle_frame + config->frames[self->next] - block->first_frame;
        if (offset >= end) return;
        play(self, block, offset > 0 ? (int32_t)offset : 0, config->messages[self->next]);
        if (++self->next == config->count && config->repeat_frames > 0) {
            self->next = 0;
            self->cycle_frame = llround((double)++self->cycles * config->repeat_frames);
        }
    }
}

static void process(void *state, treadle_block *block) {
    phrase *self = state;
    for (const treadle_event *event = block->events; event < block->events + block->event_count;
         event++) {
        play_until(self, block, event->offset);
        const bool key_down = event->kind == TREADLE_EVENT_MIDI &&
                              ((int)event->values[0] & 0xf0) == 0x90 && event->values[2] > 0.0f;
        if (self->next < self->config->count &&
            (key_down || event->kind == TREADLE_EVENT_SOUND_OFF))
            stop_phrase(self, block, event->offset);
        treadle_emit(block, *event);
    }
    play_until(self, block, block->frames);
}

const treadle_plugin treadle_phrase = {
    TREADLE_ABI_VERSION, NULL, NULL, state_bytes, prepare, NULL, process};
