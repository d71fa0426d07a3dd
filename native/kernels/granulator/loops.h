/* Declares the granulator's inner loops, which are compiled once for each instruction set. All are
 * [audio]. */
#ifndef TREADLE_GRANULATOR_LOOPS_H
#define TREADLE_GRANULATOR_LOOPS_H

#include "dsp/simd.h"

enum {
    GRAIN_TICK_FRAMES = 128,
    GRAIN_PROBE_FRAMES = 32, /* the start of a tick, which is enough to measure coherence */
    GRAIN_PHASE_BITS = 23,
    /* This is the limit for one stream. Grains that are due beyond it are left out, which bounds
     * the work. */
    MAX_GRAINS = 256
};

/* Holds one tick of sums over the grains of a stream, each with window w, sample x and pan p. */
typedef struct grain_sums {
    _Alignas(64) float mid[GRAIN_TICK_FRAMES]; /* w x */
    float side[GRAIN_TICK_FRAMES];             /* w x p */
    float window[GRAIN_TICK_FRAMES];           /* w */
    float window_power[GRAIN_TICK_FRAMES];     /* w w */
    float energy[GRAIN_PROBE_FRAMES];          /* w x x */
} grain_sums;

/* Describes the pieces to be summed. A piece is one tick of one grain. */
typedef struct grain_pieces {
    /* A place is a position in the window, which is open from -1 to 1. */
    _Alignas(64) float place[MAX_GRAINS], place_step[MAX_GRAINS];
    float pan[MAX_GRAINS];
    /* These are in samples, with GRAIN_PHASE_BITS of fraction. A step of 0 copies the samples. */
    uint32_t phase[MAX_GRAINS], step[MAX_GRAINS];
    const float *samples[MAX_GRAINS];
} grain_pieces;

/* Holds the power that the overlaps of a tick's grains added, and what identical grains would have
 * added. */
typedef struct grain_overlaps {
    float found, possible;
} grain_overlaps;

/* Holds the values that set the gain which keeps a stream's power level; stream.h explains the
 * method. */
typedef struct grain_levelling {
    float coherence, min_power, trim;
} grain_levelling;

/* Holds the granulator's inner loops for one instruction set. */
typedef struct grain_loops {
    /* Sums a tick of the pieces, and returns what their overlaps added to the power. */
    grain_overlaps (*sum)(grain_sums *sums, const grain_pieces *pieces, int32_t count);
    /* Writes the sums as stereo at a level power, gliding from one levelling to the other. */
    void (*level)(const grain_sums *sums, grain_levelling from, grain_levelling to, float *left,
                  float *right);
    /* Returns one sample of an FIR filter's output. tap_count is a multiple of 32. */
    float (*filter)(const float *samples, const float *taps, int32_t tap_count);
} grain_loops;

SIMD_DISPATCH(grain_loops)

#endif
