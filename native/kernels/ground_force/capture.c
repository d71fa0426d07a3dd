/* Records the microphones' samples into a buffer, for calibration. The config is a
 * treadle_capture_space. */
#include "kernels/ground_force/floor.h"
#include "treadle_plugin.h"

static size_t state_bytes(const treadle_setup *setup) {
    (void)setup;
    return sizeof(treadle_capture_space);
}

static void prepare(void *state, const treadle_setup *setup) {
    *(treadle_capture_space *)state = *(const treadle_capture_space *)setup->config;
}

static void process(void *state, treadle_block *block) {
    const treadle_capture_space *space = state;
    for (int32_t i = 0; i < block->frames && block->first_frame + i < space->frames; i++)
        for (int32_t mic = 0; mic < block->input_count; mic++)
            space->samples[(block->first_frame + i) * block->input_count + mic] =
                block->inputs[mic][i];
}

const treadle_plugin treadle_mic_capture = {
    TREADLE_ABI_VERSION, NULL, NULL, state_bytes, prepare, NULL, process};
