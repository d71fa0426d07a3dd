/* Manages the voices of a polyphonic modal instrument, and mixes them to stereo and a shaker. */
#include "kernels/instruments/poly_modal.h"

#include <string.h>

#include "dsp/mixing.h"
#include "dsp/physical/shaker_thump.h"
#include "dsp/physical/tuning.h"

/* Keys are panned to a few positions, so that the voices at each can be summed together. */
enum { PAN_POSITIONS = 7, FIRST_PANNED_KEY = 42, KEYS_PER_PAN = 7 };
static const float FULL_DAMPING_PER_S = 16.0f, MAX_BEND_SEMITONES = 96.0f;
static const float INAUDIBLE_ENERGY = 1e-12f;

/* Lays out and tunes one channel of the sound box, if the config has one. */
static void sound_box_lay_out(modes *box, const treadle_setup *setup, arena *memory) {
    const treadle_mode_table *table = ((const treadle_poly_modal_config *)setup->config)->sound_box;
    if (!table) return;
    modes_lay_out(box, table->count, setup, memory);
    for (int32_t i = 0; memory->memory && i < table->count; i++) {
        treadle_mode mode = table->modes[i];
        mode.gain /= setup->rate_hz;
        modes_tune(box, i, mode);
    }
}

void poly_modal_lay_out(poly_modal *self, const exciter *exciter, const treadle_setup *setup,
                        arena *memory) {
    const treadle_poly_modal_config *config = setup->config;
    *self = (poly_modal){.config = config, .exciter = exciter, .rate_hz = setup->rate_hz};
    voices_lay_out(&self->voices, config->polyphony, memory);
    self->bodies = ARENA_ARRAY(memory, voice_body, self->voices.slot_count);
    self->ringing = ARENA_ARRAY(memory, modes *, PAN_POSITIONS * self->voices.slot_count);
    for (int32_t slot = 0; slot < self->voices.slot_count; slot++)
        body_lay_out(self->bodies ? &self->bodies[slot].body : &(body){0}, config->max_modes, 1.0,
                     setup, memory);
    shaker_thump_lay_out(&self->stand, setup, memory);
    sound_box_lay_out(&self->box_middle, setup, memory);
    sound_box_lay_out(&self->box_side, setup, memory);
}

void poly_modal_silence(poly_modal *self) {
    while (self->voices.used_slots) voices_end(&self->voices, self->voices.used_slots - 1);
    modes_silence(&self->stand);
    if (!self->config->sound_box) return;
    modes_silence(&self->box_middle);
    modes_silence(&self->box_side);
}

/* Brings a voice's modes up to date with its bend and damping. Returns how many modes it had to
 * retune. */
static int32_t tune(poly_modal *self, int32_t slot, float damping) {
    const voice *voice = &self->voices.slots[slot];
    voice_body *own = &self->bodies[slot];
    if (own->touched && !self->exciter->retuned) return 0;
    const float semitones =
        clamp_finite(voice->bend_semitones, MAX_BEND_SEMITONES) + own->detune_semitones;
    float per_s = FULL_DAMPING_PER_S * damping * damping;
    if (voice->stage == VOICE_RELEASED) per_s += (float)own->object->release_per_s;
    if (voice->stage == VOICE_FADING) per_s = (float)(1.0 / VOICE_FADE_S);
    if (semitones == own->tuned_semitones && per_s == own->tuned_damping_per_s) return 0;
    own->tuned_semitones = semitones;
    own->tuned_damping_per_s = per_s;
    own->pitch_ratio = exp2(semitones / 12.0);
    for (int32_t i = 0; i < own->note->count; i++) {
        treadle_mode mode = own->note->modes[i];
        mode.frequency_hz *= own->pitch_ratio;
        mode.decay_s /= 1.0 + per_s * mode.decay_s;
        body_tune(&own->body, i, mode);
    }
    if (own->touched) self->exciter->retuned(self, slot);
    return own->note->count;
}

/* Begins a note: gives the voice its object unless the key is struck again, and starts the
 * exciter. */
static void start(poly_modal *self, int32_t slot, const treadle_block *block, int32_t frame) {
    const voice *voice = &self->voices.slots[slot];
    voice_body *own = &self->bodies[slot];
    if (!voice->restruck) {
        const treadle_keyed_object *object = &self->config->objects[voice->kind];
        *own = (voice_body){own->body, object, &object->notes[voice->key], .tuned_semitones = NAN};
        own->body.modal_mass_kg = object->modal_mass_kg;
        /* High notes have few audible modes, and pay only for those. */
        modes *bank = &own->body.bank;
        bank->count = (own->note->count + SIMD_MAX_LANES - 1) & -SIMD_MAX_LANES;
        modes_silence(bank);
        memset(own->body.shape, 0, (size_t)bank->count * sizeof(float));
        memset(bank->pole_imaginary, 0, (size_t)bank->count * sizeof(double));
    }
    tune(self, slot, block->parameters[POLY_DAMPING].values[frame]);
    self->exciter->start(self, slot, block, frame);
    own->touched = true;
}

/* Does the work of each tick: ends silent voices, updates the exciters and retunes some bodies. */
static void tick(poly_modal *self, const treadle_block *block, int32_t frame) {
    const int64_t now = block->first_frame + frame;
    modes_begin_tick(&self->stand, now);
    for (int32_t slot = 0; slot < self->voices.used_slots; slot++) {
        voice *voice = &self->voices.slots[slot];
        voice_body *own = &self->bodies[slot];
        if (voice->stage == VOICE_FREE) continue;
        /* Voices take turns, which spreads the work over the ticks. */
        if ((now + MODES_TICK_FRAMES * slot) % MODES_UPKEEP_FRAMES == 0) {
            modes *bank = &own->body.bank;
            bank->loops->correct_modes(bank);
            voice->energy = bank->loops->mode_energy(bank);
            if (own->touched) {
                body_touch(&own->body);
                if (voice->stage != VOICE_FADING) voice->energy = FLT_MAX;
            } else if (voice->energy < INAUDIBLE_ENERGY) {
                voices_end(&self->voices, slot);
            }
        }
        if (own->touched) self->exciter->tick(self, slot, block, frame);
    }
    const float damping = block->parameters[POLY_DAMPING].values[frame];
    int32_t allowance = 2 * MODES_RETUNED_PER_TICK;
    for (int32_t left = self->voices.used_slots; left > 0 && allowance > 0; left--) {
        if (++self->next_to_retune >= self->voices.used_slots) self->next_to_retune = 0;
        if (self->voices.slots[self->next_to_retune].stage != VOICE_FREE)
            allowance -= tune(self, self->next_to_retune, damping);
    }
}

/* Returns a key's pan position, from 0 on the left to PAN_POSITIONS - 1. */
static int32_t pan_of(int32_t key) {
    return (int32_t)clamp((float)((key - FIRST_PANNED_KEY) / KEYS_PER_PAN), 0, PAN_POSITIONS - 1);
}

/* Holds up to a tick of summed voices as mid and side, and the force of their impacts. */
typedef struct voice_mix {
    float middle[MODES_TICK_FRAMES], side[MODES_TICK_FRAMES], impacts_n[MODES_TICK_FRAMES];
} voice_mix;

/* Renders into `mix` the voices whose objects have the sound box, or else those that have not. */
static void add_voices(poly_modal *self, bool boxed, voice_mix *mix, int32_t frames) {
    float heard[PAN_POSITIONS][MODES_TICK_FRAMES];
    int32_t ringing[PAN_POSITIONS] = {0};
    bool touched[PAN_POSITIONS] = {false};
    const int32_t stride = self->voices.slot_count;
    for (int32_t slot = 0; slot < self->voices.used_slots; slot++) {
        if (self->voices.slots[slot].stage == VOICE_FREE) continue;
        if (self->bodies[slot].object->has_sound_box != boxed) continue;
        const int32_t pan = pan_of(self->voices.slots[slot].key);
        if (self->bodies[slot].touched) {
            if (!touched[pan]) memset(heard[pan], 0, sizeof heard[pan]);
            touched[pan] = true;
            self->exciter->excite(self, slot, heard[pan], mix->impacts_n, frames);
        } else {
            self->ringing[pan * stride + ringing[pan]++] = &self->bodies[slot].body.bank;
        }
    }
    for (int32_t pan = 0; pan < PAN_POSITIONS; pan++) {
        if (!ringing[pan] && !touched[pan]) continue;
        float sum[MODES_TICK_FRAMES];
        self->stand.loops->ring_banks(self->ringing + pan * stride, ringing[pan], sum, frames);
        const float across = 2.0f * (float)pan / (PAN_POSITIONS - 1) - 1.0f;
        for (int32_t i = 0; i < frames; i++) {
            const float sample = touched[pan] ? sum[i] + heard[pan][i] : sum[i];
            mix->middle[i] += sample;
            mix->side[i] += across * sample;
        }
    }
}

/* Filters `input` through one channel of the sound box. */
static void ring_box(modes *box, const float *input, float *output, int64_t now, int32_t frames) {
    if (now % MODES_TICK_FRAMES == 0) modes_begin_tick(box, now);
    modes_ring(box, input, output, frames);
}

/* Writes the three outputs for `frames` from `first`, which lie within one tick. */
static void render(poly_modal *self, treadle_block *block, int32_t first, int32_t frames) {
    voice_mix mix = {0};
    if (self->config->sound_box) {
        voice_mix bare = {0};
        add_voices(self, true, &bare, frames);
        ring_box(&self->box_middle, bare.middle, mix.middle, block->first_frame + first, frames);
        ring_box(&self->box_side, bare.side, mix.side, block->first_frame + first, frames);
    }
    add_voices(self, false, &mix, frames);
    float *left = block->outputs[0] + first, *right = block->outputs[1] + first;
    float *felt = block->outputs[2] + first;
    modes_ring(&self->stand, mix.impacts_n, felt, frames);
    for (int32_t i = 0; i < frames; i++) {
        const float spread = block->parameters[POLY_WIDTH].values[first + i] * mix.side[i];
        left[i] = mix.middle[i] - spread;
        right[i] = mix.middle[i] + spread;
        felt[i] += mix.middle[i];
    }
}

void poly_modal_process(poly_modal *self, treadle_block *block) {
    for (int32_t first = 0, cursor = 0, frames; first < block->frames; first += frames) {
        const int64_t now = block->first_frame + first;
        if (now % MODES_TICK_FRAMES == 0) tick(self, block, first);
        const int32_t object = (int32_t)block->parameters[POLY_OBJECT].values[first];
        for (const treadle_event *event; (event = treadle_event_at(block, first, &cursor));) {
            const int32_t slot = voices_handle_event(&self->voices, event, object);
            if (slot >= 0) start(self, slot, block, first);
        }
        const int32_t end =
            cursor < block->event_count ? block->events[cursor].offset : block->frames;
        frames = frames_in_tick(now, MODES_TICK_FRAMES, end - first);
        render(self, block, first, frames);
    }
    for (int32_t channel = 0; channel < 3; channel++)
        apply_gain_db(&block->parameters[channel == 2 ? POLY_SHAKER_GAIN_DB : POLY_GAIN_DB],
                      block->outputs[channel], block->outputs[channel], block->frames);
}
