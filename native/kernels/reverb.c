/* Implements Reverb's kernel, which mixes its input with a convolution of it. The config is a
 * treadle_convolution with as many outputs as the node. */
#include <string.h>

#include "dsp/convolver/convolver.h"
#include "dsp/mixing.h"

TREADLE_PARAMETERS(DRY_DB, WET_DB);

typedef struct reverb {
    convolver wet;
    float *folded[CONVOLUTION_MAX_CHANNELS];
} reverb;

static size_t lay_out(reverb *self, const treadle_setup *setup, void *state) {
    arena memory = {state, sizeof *self};
    for (int32_t channel = 0; channel < CONVOLUTION_MAX_CHANNELS; channel++)
        self->folded[channel] = ARENA_ARRAY(&memory, float, setup->max_frames);
    convolver_lay_out(&self->wet, setup->config, setup->simd, &memory);
    return memory.used_bytes;
}

static size_t state_bytes(const treadle_setup *setup) {
    reverb measured;
    return lay_out(&measured, setup, NULL);
}

static void prepare(void *state, const treadle_setup *setup) { lay_out(state, setup, state); }

static void reset(void *state) { convolver_reset(&((reverb *)state)->wet); }

/* Returns one of `count` channels made from the inputs, by the rule of the buses: mono goes to all,
 * and wider sources wrap round and are averaged. */
static const float *fold(reverb *self, const treadle_block *block, int32_t channel, int32_t count) {
    if (block->input_count <= count) return block->inputs[channel % block->input_count];
    const float weight = 1.0f / (float)((block->input_count - channel + count - 1) / count);
    float *restrict mean = self->folded[channel];
    memset(mean, 0, (size_t)block->frames * sizeof(float));
    for (int32_t input = channel; input < block->input_count; input += count)
        for (int32_t i = 0; i < block->frames; i++) mean[i] += weight * block->inputs[input][i];
    return mean;
}

static void process(void *state, treadle_block *block) {
    reverb *self = state;
    const int32_t feed_count = self->wet.routing->input_count, frames = block->frames;
    const float *feeds[CONVOLUTION_MAX_CHANNELS] = {0};
    for (int32_t channel = 0; channel < feed_count; channel++)
        feeds[channel] = fold(self, block, channel, feed_count);
    convolver_process(&self->wet, feeds, block->outputs, frames);
    for (int32_t channel = 0; channel < block->output_count; channel++) {
        float *output = block->outputs[channel], *dry = self->folded[channel];
        apply_gain_db(&block->parameters[WET_DB], output, output, frames);
        apply_gain_db(&block->parameters[DRY_DB], fold(self, block, channel, block->output_count),
                      dry, frames);
        for (int32_t i = 0; i < frames; i++) output[i] += dry[i];
    }
}

const treadle_plugin treadle_reverb = {
    TREADLE_ABI_VERSION, parameter_names, NULL, state_bytes, prepare, reset, process};
