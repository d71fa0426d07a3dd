/* Implements ModalBank's kernel, which rings a bank of modes with its input. The asset is a
 * treadle_mode_table. A later one may have fewer modes than the first, never more. */
#include "dsp/mixing.h"
#include "dsp/physical/tuning.h"

TREADLE_PARAMETERS(GAIN_DB, PITCH_SEMITONES, DECAY_SCALE);

typedef struct modal_bank {
    modes bank;
    tuning tuning;
} modal_bank;

static size_t lay_out(modal_bank *self, const treadle_setup *setup, void *state) {
    arena memory = {state, sizeof *self};
    self->tuning.capacity = ((const treadle_mode_table *)setup->asset)->count;
    modes_lay_out(&self->bank, self->tuning.capacity, setup, &memory);
    return memory.used_bytes;
}

static size_t state_bytes(const treadle_setup *setup) {
    return lay_out(&(modal_bank){0}, setup, NULL);
}

/* Retunes the next `count` stale modes from the table. */
static void retune(modal_bank *self, const treadle_mode_table *table, int32_t count) {
    for (treadle_mode mode; count > 0; count--) {
        const int32_t index = tuning_next(&self->tuning, table, &mode);
        mode.gain *= REFERENCE_RATE_HZ / self->bank.rate_hz;
        modes_tune(&self->bank, index, mode);
    }
}

static void prepare(void *state, const treadle_setup *setup) {
    modal_bank *self = state;
    lay_out(self, setup, state);
    tuning_update(&self->tuning, setup->parameters[PITCH_SEMITONES],
                  setup->parameters[DECAY_SCALE]);
    retune(self, setup->asset, self->tuning.capacity);
}

static void reset(void *state) { modes_silence(&((modal_bank *)state)->bank); }

/* Retunes as many modes as one tick allows, to the pitch and decay parameters at this frame. */
static void update_tuning(modal_bank *self, const treadle_block *block, int32_t frame) {
    const float pitch_semitones = block->parameters[PITCH_SEMITONES].values[frame];
    const float decay_scale = block->parameters[DECAY_SCALE].values[frame];
    retune(self, block->asset, tuning_update(&self->tuning, pitch_semitones, decay_scale));
}

/* Returns the mean of the inputs from `start` on. It is written to `scratch` unless there is only
 * one. */
static const float *mono_input(const treadle_block *block, int32_t start, int32_t frames,
                               float *scratch) {
    if (block->input_count == 1) return block->inputs[0] + start;
    const float weight = 1.0f / (float)block->input_count;
    for (int32_t i = 0; i < frames; i++) scratch[i] = 0.0f;
    for (int32_t channel = 0; channel < block->input_count; channel++)
        for (int32_t i = 0; i < frames; i++)
            scratch[i] += weight * block->inputs[channel][start + i];
    return scratch;
}

static void process(void *state, treadle_block *block) {
    modal_bank *self = state;
    float *output = block->outputs[0], scratch[MODES_TICK_FRAMES];
    if (block->asset_changed) tuning_make_stale(&self->tuning);
    for (int32_t start = 0, frames; start < block->frames; start += frames) {
        const int64_t frame = block->first_frame + start;
        frames = frames_in_tick(frame, MODES_TICK_FRAMES, block->frames - start);
        if (frame % MODES_TICK_FRAMES == 0) {
            modes_begin_tick(&self->bank, frame);
            update_tuning(self, block, start);
        }
        modes_ring(&self->bank, mono_input(block, start, frames, scratch), output + start, frames);
    }
    apply_gain_db(&block->parameters[GAIN_DB], output, output, block->frames);
}

const treadle_plugin treadle_modal_bank = {
    TREADLE_ABI_VERSION, parameter_names, NULL, state_bytes, prepare, reset, process};
