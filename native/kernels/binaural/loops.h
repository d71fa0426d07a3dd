/* Declares the HRTF panner's inner loops, which are compiled once for each instruction set. */
#ifndef TREADLE_BINAURAL_LOOPS_H
#define TREADLE_BINAURAL_LOOPS_H

#include "dsp/simd.h"
#include "kernels/binaural/table.h"

enum { TICK = HRTF_TICK_FRAMES, WINDOW = 2 * TICK, MAX_POINTS = 16 };

/* Holds the spectrum of two ticks, with its bins in an order that only the loops know. */
typedef struct spectrum {
    float bins[WINDOW];
} spectrum;

/* A mixture is a weighted sum of the HRTF table's responses. */
typedef struct mixture {
    int32_t count;
    int32_t points[MAX_POINTS];
    float weights[MAX_POINTS];
} mixture;

/* Holds one ear's delay and gain at one moment, as whole frames and the taps of a fractional
 * delay. */
typedef struct tap_line {
    int32_t whole_frames;
    float taps[HRTF_DELAY_TAPS];
} tap_line;

/* Holds the spectra of a panner's recent input, and of the two filters that it crossfades
 * between. */
typedef struct convolution {
    int32_t partitions, newest; /* older windows follow the newest, and wrap round */
    spectrum *windows;
    spectrum *from, *to; /* the filters at each end of the move: [ear][partition] */
} convolution;

/* Holds the HRTF panner's inner loops for one instruction set. All are [audio]. */
typedef struct binaural_loops {
    /* Mixes the table's responses, and writes the spectra of their partitions for both ears. */
    void (*make_filter)(const treadle_hrtf *hrtf, const mixture *mix, spectrum *filter);
    /* Filters the second tick of `window`, which it makes the newest. Frame i has `fraction + i *
     * step` of the filter `to`; with a step of 0, only that filter is used. */
    void (*convolve)(const convolution *self, const float *window, float fraction, float step,
                     float *left, float *right);
    /* Delays one tick, fading from one tap line to the other. It reads before `input`. */
    void (*delay)(const float *input, const tap_line *from, const tap_line *to, float *output);
} binaural_loops;

SIMD_DISPATCH(binaural_loops)

#endif
