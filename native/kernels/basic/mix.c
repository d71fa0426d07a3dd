/* Defines Mix's kernel, which is the mixer of dsp/mixing.h. */
#include "dsp/mixing.h"

const treadle_plugin treadle_mix = {
    TREADLE_ABI_VERSION, "gain_db", NULL, mixer_bytes, mixer_prepare, NULL, mixer_process};
