/* Declares the spectral compressor-expander. It holds each unit back until the next is known, and
 * then filters it so that its bands move towards the mean of the three. The mean is taken in power,
 * which keeps the long-term spectrum. */
#ifndef TREADLE_COMPANDER_H
#define TREADLE_COMPANDER_H

#include "dsp/arena.h"
#include "dsp/fft.h"

enum { COMPANDER_MAX_BANDS = 40, COMPANDER_MAX_CHANNELS = 2 };

/* Holds the spectra of the held unit and of the coming one, and the band powers of the last two. */
typedef struct compander {
    fft *transform;
    int32_t size, channels, bands;
    int32_t centres[COMPANDER_MAX_BANDS]; /* in bins; a band reaches to its neighbours' */
    float *held[COMPANDER_MAX_CHANNELS], *coming[COMPANDER_MAX_CHANNELS], *by_bin;
    float earlier_power[COMPANDER_MAX_BANDS], held_power[COMPANDER_MAX_BANDS];
} compander;

/* [control] Takes a compander's arrays from the arena, for an FFT of `size`, and places its
 * bands. */
void compander_lay_out(compander *self, arena *memory, int32_t size, int32_t channels,
                       const treadle_setup *setup);

/* [audio] Restarts the compander with this unit as the held one: `size` samples for each
 * channel. */
void compander_start(compander *self, float *const *unit);
/* [audio] Takes the next unit and overwrites it with the one before, smoothed by `amount`, from 0
 * to 1. */
void compander_exchange(compander *self, float *const *unit, float amount);

#endif
