/* Multiplies every channel by one gain in decibels. */
#include "dsp/hints.h"
#include "dsp/mixing.h"
#include "dsp/simd.h"
#include "dsp/units.h"

TREADLE_PARAMETERS(GAIN_DB);

typedef struct gain {
    const simd_loops *loops;
    /* Working the factor out costs as much as a block, and it holds until the gain next moves. */
    float factor;
    bool has_factor;
} gain;

static size_t state_bytes(const treadle_setup *setup) {
    (void)setup;
    return sizeof(gain);
}

static void prepare(void *state, const treadle_setup *setup) {
    ((gain *)state)->loops = simd_loops_for(setup->simd);
}

/* Scales any number of channels, by a gain that may be moving. */
OUT_OF_LINE void process_any(gain *self, treadle_block *block) {
    const treadle_parameter *gain_db = &block->parameters[GAIN_DB];
    if (!self->has_factor) self->factor = db_to_gain(gain_db->values[0]);
    self->has_factor = !gain_db->moving;
    for (int32_t channel = 0; channel < block->output_count; channel++) {
        const float *input = block->inputs[channel];
        float *output = block->outputs[channel];
        if (gain_db->moving)
            apply_gain_db(gain_db, input, output, block->frames);
        else
            self->loops->scale(input, self->factor, output, block->frames);
    }
}

static void process(void *state, treadle_block *block) {
    gain *self = state;
    if (LIKELY(self->has_factor && !block->parameters[GAIN_DB].moving && block->output_count == 1))
        self->loops->scale(block->inputs[0], self->factor, block->outputs[0], block->frames);
    else
        process_any(self, block);
}

const treadle_plugin treadle_gain = {
    TREADLE_ABI_VERSION, parameter_names, NULL, state_bytes, prepare, NULL, process};
