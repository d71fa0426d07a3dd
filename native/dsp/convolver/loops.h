/* Declares the convolver's inner loops, which are compiled once for each instruction set. All are
 * [audio]. */
#ifndef TREADLE_CONVOLVER_LOOPS_H
#define TREADLE_CONVOLVER_LOOPS_H

#include <stdbool.h>

#include "dsp/simd.h"
#include "dsp/spectral/split_complex.h"

enum { DIRECT_TAPS = 64 };

/* A stack holds several spectra of `points` bins, one in each slot. The same few bins of all slots
 * lie side by side, so that multiplying two such stacks reads memory straight through. */
typedef struct spectrum_stack {
    float *bins;
    int32_t points, slots;
} spectrum_stack;

/* Tells which slots of a spectrum stack hold an input's latest windows. The newest has age 0. */
typedef struct window_ages {
    int32_t newest_slot;        /* older ones follow it, and wrap round */
    int32_t first_age, end_age; /* all outside these count as silent */
} window_ages;

/* Pairs the spectra of an input's past windows with those of the response that multiplies them. */
typedef struct stack_product {
    const spectrum_stack *windows, *partitions;
} stack_product;

/* Holds the convolver's inner loops for one instruction set. */
typedef struct convolver_loops {
    /* Runs one pass of the transform in dsp/spectral/right_angle.h, forward or back. */
    void (*pass)(split_complex from, split_complex to, int32_t points, int32_t block_points,
                 bool forward);
    /* Ends a forward transform for one block, and puts its bins in a slot. */
    void (*store_bins)(split_complex from, split_complex work, const spectrum_stack *stack,
                       int32_t slot, int32_t first_bin, int32_t end_bin);
    /* For one block, sums each window times the partition of its age, and transforms back. */
    void (*multiply)(const stack_product *products, int32_t count, const window_ages *ages,
                     split_complex work, split_complex to, int32_t first_bin, int32_t end_bin);
    /* Writes the sum of a tick of each part, or silence if there are no parts. */
    void (*add_up)(const float *const *parts, int32_t count, float *sum);
    /* Adds the input, filtered by DIRECT_TAPS taps, to the frames from `start` to `end` of a tick
     * of as many frames. Other frames of `sum` may change too. It reads before `input`. */
    void (*add_filtered)(const float *input, const float *taps, float *sum, int32_t start,
                         int32_t end);
} convolver_loops;

SIMD_DISPATCH(convolver_loops)

#endif
