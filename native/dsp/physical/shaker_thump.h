/* What a struck thing stands on. Driven in newtons, it gives the thump that the shaker plays. */
#ifndef TREADLE_SHAKER_THUMP_H
#define TREADLE_SHAKER_THUMP_H

#include "dsp/physical/modes.h"

/* [control] */
static inline void stand_lay_out(modes *stand, const treadle_setup *setup, arena *memory) {
    modes_lay_out(stand, 2, setup, memory);
    if (!memory->memory) return;
    modes_tune(stand, 0, (treadle_mode){48.0, 0.22, 2.2 / setup->rate_hz});
    modes_tune(stand, 1, (treadle_mode){83.0, 0.14, 1.4 / setup->rate_hz});
}

#endif
