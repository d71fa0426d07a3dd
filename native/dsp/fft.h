/* The Fourier transform of real signals.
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

/* It holds its own scratch space, so it runs one transform at a time. */
typedef struct fft fft;

/* [control] `size` is a power of two from FFT_MIN_SIZE up, and `memory` is aligned. */
size_t fft_bytes(int32_t size);
fft *fft_prepare(void *memory, int32_t size, int32_t simd);

/* [audio] */
void fft_forward(fft *self, const float *samples, float *spectrum);
void fft_inverse(fft *self, const float *spectrum, float *samples);
/* python: end */

static inline int32_t fft_bins(int32_t size) { return size / 2 + FFT_PADDING_BINS; }

#endif
