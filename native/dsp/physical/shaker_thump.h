/* Models the support that a struck object stands on, as two low modes. Driven in newtons, they give
 * the thump that the shaker plays. */
#ifndef TREADLE_SHAKER_THUMP_H
#define TREADLE_SHAKER_THUMP_H

#include "dsp/physical/modes.h"

/* [control] Lays out and tunes the two modes that turn a force into the shaker's thump. */
static inline void shaker_thump_lay_out(modes *thump, const treadle_setup *setup, arena *memory) {
    modes_lay_out(thump, 2, setup, memory);
    if (!memory->memory) return;
    modes_tune(thump, 0, (treadle_mode){48.0, 0.22, 2.2 / setup->rate_hz});
    modes_tune(thump, 1, (treadle_mode){83.0, 0.14, 1.4 / setup->rate_hz});
}

#endif
