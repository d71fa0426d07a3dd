#include "dsp/mixing.h"

TREADLE_PARAMETERS(GAIN_DB);

static void process(void *state, treadle_block *block) {
    (void)state;
    for (int32_t channel = 0; channel < block->output_count; channel++)
        apply_gain_db(&block->parameters[GAIN_DB], block->inputs[channel], block->outputs[channel],
                      block->frames);
}

const treadle_plugin treadle_gain = {
    .abi_version = TREADLE_ABI_VERSION, .parameter_names = parameter_names, .process = process};
