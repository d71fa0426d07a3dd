/* Declares the inner loops of the FFT, which are compiled once for each instruction set. */
#ifndef TREADLE_SPECTRAL_LOOPS_H
#define TREADLE_SPECTRAL_LOOPS_H

#include "dsp/simd.h"
#include "dsp/spectral/split_complex.h"

/* A group has as many bins as the widest vector holds. */
enum { GROUP_BINS = 16 };

/* Holds the FFT's inner loops for one instruction set. All are [audio]. */
typedef struct spectral_loops {
    /* These split samples into even ones (real) and odd ones (imaginary), and merge them again. */
    void (*deinterleave)(const float *samples, split_complex pairs, int32_t points);
    void (*interleave)(split_complex pairs, float *samples, int32_t points);
    /* Runs one pass of radix 4, or 2 if only that is left. The stride is 1 in the first pass, then
     * 4, 16, ... */
    void (*fft_pass)(split_complex from, split_complex to, const float *twiddles, int32_t points,
                     int32_t stride);
    /* These convert the spectrum of paired samples to that of the real signal, and back. Both sides
     * have room for a bin at `points`. */
    void (*untangle)(split_complex from, split_complex to, split_complex phasors, int32_t points);
    void (*tangle)(split_complex from, split_complex to, split_complex phasors, int32_t points);
} spectral_loops;

SIMD_DISPATCH(spectral_loops)

#endif
