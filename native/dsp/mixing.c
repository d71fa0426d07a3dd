/* Implements gain in decibels, and the kernel that mixes inputs into outputs by weights. */
#include "dsp/mixing.h"

#include "dsp/simd.h"
#include "dsp/units.h"

void apply_gain_db(const treadle_parameter *gain_db, const float *source, float *target,
                   int32_t frames) {
    if (gain_db->moving) {
        for (int32_t i = 0; i < frames; i++) target[i] = source[i] * db_to_gain(gain_db->values[i]);
    } else if (source != target || gain_db->values[0] != 0.0f) {
        const float gain = db_to_gain(gain_db->values[0]);
        for (int32_t i = 0; i < frames; i++) target[i] = source[i] * gain;
    }
}

typedef struct mixer {
    const simd_loops *loops;
    const float *weights;
} mixer;

size_t mixer_bytes(const treadle_setup *setup) {
    (void)setup;
    return sizeof(mixer);
}

void mixer_prepare(void *state, const treadle_setup *setup) {
    *(mixer *)state = (mixer){simd_loops_for(setup->simd), setup->config};
}

void mixer_process(void *state, treadle_block *block) {
    const mixer *self = state;
    for (int32_t output = 0; output < block->output_count; output++) {
        float *sum = block->outputs[output];
        self->loops->mix(block->inputs, self->weights + output * block->input_count,
                         block->input_count, sum, block->frames);
        apply_gain_db(&block->parameters[0], sum, sum, block->frames);
    }
}
