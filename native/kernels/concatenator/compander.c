/* Implements the spectral compressor-expander that smooths the joins between units. */
#include "kernels/concatenator/compander.h"

#include <string.h>

#include "dsp/units.h"

/* The bands are third octaves, but no narrower than a unit can resolve. */
#define BAND_RATIO 1.26
#define MIN_BAND_WIDTH_HZ 50.0
/* The gain stops at 12 dB: more would lift a quiet unit's noise, or swallow a lone crack. */
#define MAX_GAIN 4.0f

void compander_lay_out(compander *self, arena *memory, int32_t size, int32_t channels,
                       const treadle_setup *setup) {
    *self = (compander){.size = size, .channels = channels, .bands = 1};
    void *transform = arena_take(memory, fft_bytes(size));
    if (transform) self->transform = fft_prepare(transform, size, setup->simd);
    for (int32_t channel = 0; channel < channels; channel++) {
        self->held[channel] = ARENA_ARRAY(memory, float, 2 * fft_bins(size));
        self->coming[channel] = ARENA_ARRAY(memory, float, 2 * fft_bins(size));
    }
    self->by_bin = ARENA_ARRAY(memory, float, fft_bins(size));
    for (double hz = MIN_BAND_WIDTH_HZ; self->bands < COMPANDER_MAX_BANDS - 1;
         hz = fmax(hz * BAND_RATIO, hz + MIN_BAND_WIDTH_HZ)) {
        const int32_t bin = (int32_t)lround(hz * size / setup->rate_hz);
        if (bin >= size / 2) break;
        if (bin > self->centres[self->bands - 1]) self->centres[self->bands++] = bin;
    }
    self->centres[self->bands++] = size / 2 + 1;
}

/* Writes the spectrum of each of a unit's channels, and their total power in each band. */
static void analyse(compander *self, float *const *unit, float **spectra, float *power) {
    const int32_t bins = fft_bins(self->size);
    float *by_bin = self->by_bin;
    memset(by_bin, 0, sizeof(float) * (size_t)bins);
    for (int32_t channel = 0; channel < self->channels; channel++) {
        fft_forward(self->transform, unit[channel], spectra[channel]);
        const float *real = spectra[channel], *imaginary = real + bins;
        for (int32_t i = 0; i < bins; i++)
            by_bin[i] += real[i] * real[i] + imaginary[i] * imaginary[i];
    }
    power[0] = 0;
    for (int32_t band = 1; band < self->bands; band++) {
        const int32_t start = self->centres[band - 1], width = self->centres[band] - start;
        float all = 0, upper = 0;
        for (int32_t i = 0; i < width; i++) {
            all += by_bin[start + i];
            upper += by_bin[start + i] * (float)i;
        }
        power[band] = upper / (float)width;
        power[band - 1] += all - power[band];
    }
}

void compander_start(compander *self, float *const *unit) {
    analyse(self, unit, self->held, self->held_power);
    memcpy(self->earlier_power, self->held_power, sizeof self->held_power);
}

/* Fills by_bin with the gains that move the held unit's bands towards the mean of it and its two
 * neighbours. */
static void make_mask(compander *self, const float *coming_power, float amount) {
    float below = 0;
    for (int32_t band = 0; band < self->bands; band++) {
        const float own = self->held_power[band];
        const float mean = (self->earlier_power[band] + own + coming_power[band]) / 3;
        const float ratio = 1 + amount * (mean - own) / larger(own, 1e-20f);
        const float gain = smaller(sqrtf(larger(ratio, 0)), MAX_GAIN) / (float)self->size;
        if (band > 0) {
            const int32_t start = self->centres[band - 1], width = self->centres[band] - start;
            const float slope = (gain - below) / (float)width;
            for (int32_t i = 0; i < width; i++) self->by_bin[start + i] = below + slope * (float)i;
        }
        below = gain;
    }
}

void compander_exchange(compander *self, float *const *unit, float amount) {
    float coming_power[COMPANDER_MAX_BANDS] = {0};
    analyse(self, unit, self->coming, coming_power);
    make_mask(self, coming_power, amount);
    for (int32_t channel = 0; channel < self->channels; channel++) {
        float *real = self->held[channel], *imaginary = real + fft_bins(self->size);
        for (int32_t i = 0; i <= self->size / 2; i++) {
            real[i] *= self->by_bin[i];
            imaginary[i] *= self->by_bin[i];
        }
        fft_inverse(self->transform, real, unit[channel]);
        self->held[channel] = self->coming[channel];
        self->coming[channel] = real;
    }
    memcpy(self->earlier_power, self->held_power, sizeof self->held_power);
    memcpy(self->held_power, coming_power, sizeof coming_power);
}
