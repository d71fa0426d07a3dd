/* Implements Noise's kernel: white noise from a separate random stream for each channel. */
#include "dsp/mixing.h"
#include "dsp/random.h"

TREADLE_PARAMETERS(LEVEL_DB);

typedef struct noise {
    float scale;
    random_stream channels[];
} noise;

static size_t state_bytes(const treadle_setup *setup) {
    return sizeof(noise) + (size_t)setup->output_count * sizeof(random_stream);
}

static void prepare(void *state, const treadle_setup *setup) {
    noise *self = state;
    random_stream seeds = {setup->seed};
    self->scale = (float)sqrt(setup->rate_hz / REFERENCE_RATE_HZ); /* the same power per hertz */
    for (int32_t i = 0; i < setup->output_count; i++) self->channels[i] = random_fork(&seeds);
}

static void process(void *state, treadle_block *block) {
    noise *self = state;
    for (int32_t channel = 0; channel < block->output_count; channel++) {
        float *output = block->outputs[channel];
        for (int32_t i = 0; i < block->frames; i++)
            output[i] = self->scale * random_bell(&self->channels[channel]);
        apply_gain_db(&block->parameters[LEVEL_DB], output, output, block->frames);
    }
}

const treadle_plugin treadle_noise = {
    TREADLE_ABI_VERSION, parameter_names, NULL, state_bytes, prepare, NULL, process};
