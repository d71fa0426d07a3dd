#include "dsp/mixing.h"

#include <string.h>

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
    const float *weights;
} mixer;

size_t mixer_bytes(const treadle_setup *setup) {
    (void)setup;
    return sizeof(mixer);
}

void mixer_prepare(void *state, const treadle_setup *setup) {
    ((mixer *)state)->weights = setup->config;
}

void mixer_process(void *state, treadle_block *block) {
    const float *weights = ((mixer *)state)->weights;
    const int32_t frames = block->frames;
    for (int32_t output = 0; output < block->output_count; output++) {
        float *restrict sum = block->outputs[output];
        memset(sum, 0, (size_t)frames * sizeof(float));
        for (int32_t input = 0; input < block->input_count; input++) {
            const float weight = *weights++, *samples = block->inputs[input];
            if (weight == 0.0f) continue;
            for (int32_t i = 0; i < frames; i++) sum[i] += weight * samples[i];
        }
        apply_gain_db(&block->parameters[0], sum, sum, frames);
    }
}
