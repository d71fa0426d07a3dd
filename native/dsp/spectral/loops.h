/* The inner loops of the FFT and the convolver, compiled once for each instruction set. */
#ifndef TREADLE_SPECTRAL_LOOPS_H
#define TREADLE_SPECTRAL_LOOPS_H

#include "treadle_plugin.h"

enum { GROUP_BINS = 16, DIRECT_TAPS = 64 };

typedef struct split_complex {
    float *real, *imaginary;
} split_complex;

/* Neighbouring bins of one spectrum: as many as the widest vector holds. */
typedef struct bin_group {
    float real[GROUP_BINS], imaginary[GROUP_BINS];
} bin_group;

/* The spectra of an input's latest windows. Each group of bins has its `slots` side by side, as
 * has a response its partitions, so that multiplying the two reads memory straight through. */
typedef struct spectrum_history {
    bin_group *groups;
    int32_t slots, newest_slot; /* older ones follow it, and wrap round */
    int32_t first_age, end_age; /* all outside these count as silent */
} spectrum_history;

/* All [audio]. */
typedef struct spectral_loops {
    void (*deinterleave)(const float *samples, split_complex pairs, int32_t points);
    void (*interleave)(split_complex pairs, float *samples, int32_t points);
    /* Radix 4, or 2 if only that is left. The stride is 1 in the first pass, then 4, 16, ... */
    void (*fft_pass)(split_complex from, split_complex to, const float *twiddles, int32_t points,
                     int32_t stride);
    /* From the spectrum of paired samples to that of the real signal, and back. Both sides have
     * room for a bin at `points`. */
    void (*untangle)(split_complex from, split_complex to, split_complex turns, int32_t points);
    void (*tangle)(split_complex from, split_complex to, split_complex turns, int32_t points);
    /* Over some groups, adds to `sum` each window's spectrum times the partition of its age. Unless
     * `next_sum` is null, adds to that the same as it will be one window later. */
    void (*add_products)(const spectrum_history *history, const bin_group *response,
                         split_complex sum, split_complex next_sum, int32_t first_group,
                         int32_t end_group);
    /* Adds the input, filtered by DIRECT_TAPS taps, to the frames from `start` to `end` of a tick
     * of as many frames. Other frames of `sum` may change too. It reads before `input`. */
    void (*add_filtered)(const float *input, const float *taps, float *sum, int32_t start,
                         int32_t end);
} spectral_loops;

const spectral_loops *spectral_loops_for(int32_t simd);

#endif
