/* Measures how pitched a sound is. Voices and music are, and steps are not. */
#ifndef TREADLE_HARMONICITY_H
#define TREADLE_HARMONICITY_H

#include "dsp/arena.h"
#include "dsp/fft.h"
#include "dsp/filter.h"

/* Sound is analysed at 8 kHz, where the lags span 62 to 500 Hz and the window is 64 ms. */
enum { MIN_LAG = 16, LAGS = 112, TONAL_WINDOW = 512, TONAL_BINS = 224, TONAL_HISTORY = 12 };
enum { PERIODICITY_FEATURES = 2, TONAL_REGIONS = 3, TONAL_FEATURES = 3 * TONAL_REGIONS + 1 };

/* Holds a signal's running correlation with its own past. The arrays hold their values twice over,
 * so that any stretch of the past is contiguous. */
typedef struct autocorrelation {
    float samples[2 * TONAL_WINDOW], energies[2 * TONAL_WINDOW], products[LAGS], energy;
} autocorrelation;

/* Holds the state that measures pitchedness: a resampler, two autocorrelations, and the latest
 * spectra. */
typedef struct harmonicity {
    filter anti_alias;
    double phase, phase_step;
    float previous, previous_kept;
    int32_t position;
    autocorrelation signals[PERIODICITY_FEATURES]; /* the sound, and its slope */
    fft *transform;
    float *spectrum, window[TONAL_WINDOW];
    float fine_structures[TONAL_HISTORY + 1][TONAL_BINS];
    int32_t newest;
} harmonicity;

/* [control] Allocates the FFT from the arena and prepares `self`, unless the arena only
 * measures. */
void harmonicity_lay_out(harmonicity *self, double rate_hz, int32_t simd, arena *memory);

/* The rest are [audio]. */

/* Resamples the sound to 8 kHz, and adds it to the autocorrelations. */
void harmonicity_listen(harmonicity *self, const float *samples, int32_t count);
/* Writes how closely the last 10 ms repeat an earlier period, from 0 to 1. */
void harmonicity_periodicity(const harmonicity *self, float features[PERIODICITY_FEATURES]);
/* Writes how far partials stand out of the spectrum, how long they have held, and how evenly they
 * are spaced. Call it every 20 ms. */
void harmonicity_tonality(harmonicity *self, float features[TONAL_FEATURES]);

#endif
