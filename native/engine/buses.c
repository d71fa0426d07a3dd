#include "engine/buses.h"

#include "dsp/mixing.h"

TREADLE_PARAMETERS(GAIN_DB, LOW_HZ, HIGH_HZ, CEILING_DB, POWER_LIMIT_DB);

const treadle_plugin treadle_headphone_bus = {
    TREADLE_ABI_VERSION, "gain_db", NULL, mixer_bytes, mixer_prepare, NULL, mixer_process};

const treadle_plugin treadle_shaker_bus = {
    TREADLE_ABI_VERSION, parameter_names, NULL, mixer_bytes, mixer_prepare, NULL, mixer_process};

shaker_limits shaker_bus_limits(const treadle_block *block, int32_t frame) {
    const treadle_parameter *asked = block->parameters;
    return (shaker_limits){asked[LOW_HZ].values[frame], asked[HIGH_HZ].values[frame],
                           asked[CEILING_DB].values[frame], asked[POWER_LIMIT_DB].values[frame]};
}
