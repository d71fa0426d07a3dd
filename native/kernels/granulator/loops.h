/* The granulator's inner loops, compiled once for each instruction set. All [audio]. */
#ifndef TREADLE_GRANULATOR_LOOPS_H
#define TREADLE_GRANULATOR_LOOPS_H

#include "dsp/simd.h"

enum {
    GRAIN_TICK_FRAMES = 128,
    GRAIN_PROBE_FRAMES = 32, /* the start of a tick, which is enough to measure coherence */
    GRAIN_PHASE_BITS = 23,
    /* Of one stream. Grains that are due beyond this are left out, which bounds the work. */
    MAX_GRAINS = 256
};

/* Sums over the grains of a stream, each with window w, sample x and pan p. */
typedef struct grain_sums {
    _Alignas(64) float mid[GRAIN_TICK_FRAMES]; /* w x */
    float side[GRAIN_TICK_FRAMES];             /* w x p */
    float window[GRAIN_TICK_FRAMES];           /* w */
    float window_power[GRAIN_TICK_FRAMES];     /* w w */
    float energy[GRAIN_PROBE_FRAMES];          /* w x x */
} grain_sums;

/* One tick of each grain. */
typedef struct grain_pieces {
    /* In the window, which is open from -1 to 1. */
    _Alignas(64) float place[MAX_GRAINS], place_step[MAX_GRAINS];
    float pan[MAX_GRAINS];
    /* In samples, with GRAIN_PHASE_BITS of fraction. A step of 0 copies them. */
    uint32_t phase[MAX_GRAINS], step[MAX_GRAINS];
    const float *samples[MAX_GRAINS];
} grain_pieces;

/* What the overlaps of a tick added to its power, and what identical grains would have added. */
typedef struct grain_overlaps {
    float found, possible;
} grain_overlaps;

/* How to level the sums: stream.h explains it. */
typedef struct grain_levelling {
    float coherence, least_power, trim;
} grain_levelling;

typedef struct grain_loops {
    grain_overlaps (*sum)(grain_sums *sums, const grain_pieces *pieces, int32_t count);
    void (*level)(const grain_sums *sums, grain_levelling from, grain_levelling to, float *left,
                  float *right);
    /* tap_count is a multiple of 32. */
    float (*filter)(const float *samples, const float *taps, int32_t tap_count);
} grain_loops;

SIMD_DISPATCH(grain_loops)

#endif
