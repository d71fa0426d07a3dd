/* Computes the Fourier transform of real signals.
 *
 * A spectrum is fft_bins(size) real parts and then as many imaginary parts. Bins run from 0 Hz up
 * to and including half the rate, and zeros pad them to whole vectors. Spectra are aligned to
 * TREADLE_STATE_ALIGNMENT; samples need not be. Nothing is normalised: forward and back multiplies
 * by the size. */
#ifndef TREADLE_FFT_H
#define TREADLE_FFT_H

#include "treadle_plugin.h"

/* python: begin */
enum { FFT_MIN_SIZE = 128, FFT_PADDING_BINS = 16 };

/* An fft holds the tables for transforms of one size. It also holds its own scratch space, so it
 * runs one transform at a time. */
typedef struct fft fft;

/* [control] Returns how many bytes an fft needs. `size` is a power of two from FFT_MIN_SIZE up. */
size_t fft_bytes(int32_t size);
/* [control] Builds an fft in `memory`, which is aligned, and returns it. */
fft *fft_prepare(void *memory, int32_t size, int32_t simd);

/* [audio] Transforms `size` samples into their spectrum. */
void fft_forward(fft *self, const float *samples, float *spectrum);
/* [audio] Transforms a spectrum back into samples, which come out `size` times too large. */
void fft_inverse(fft *self, const float *spectrum, float *samples);
/* python: end */

/* Returns how many bins a spectrum of this FFT size holds, with its padding. */
static inline int32_t fft_bins(int32_t size) { return size / 2 + FFT_PADDING_BINS; }

#endif
