/* Computes features of pitch from a sound's autocorrelation and from the peaks of its spectrum. */
#include "kernels/ground_force/classifier/harmonicity.h"

#include "kernels/ground_force/classifier/band_powers.h"

static const double RATE_HZ = 8000.0, CUTOFF_HZ = 2800.0;
static const float RETENTION = 0.9876f; /* 10 ms */
static const float TINY = 1e-30f;
/* The regions of the spectrum, in bins of 15.6 Hz: from 90 to 600 Hz, to 1.5 kHz, and to
 * 3.5 kHz. */
static const int32_t REGION_EDGES[TONAL_REGIONS + 1] = {6, 38, 96, TONAL_BINS};
/* A bin is compared with the mean of this many to each side, and with itself 60 ms before. */
enum { NEIGHBOURS = 6, RECENT_CALLS = 3 };

void harmonicity_lay_out(harmonicity *self, double rate_hz, int32_t simd, arena *memory) {
    char *plan = ARENA_ARRAY(memory, char, fft_bytes(TONAL_WINDOW));
    float *spectrum = ARENA_ARRAY(memory, float, 2 * fft_bins(TONAL_WINDOW));
    if (!spectrum) return;
    self->transform = fft_prepare(plan, TONAL_WINDOW, simd);
    self->spectrum = spectrum;
    self->phase_step = RATE_HZ / rate_hz;
    filter_tune(&self->anti_alias, CUTOFF_HZ, butterworth_q(2, 0), rate_hz);
    for (int32_t i = 0; i < TONAL_WINDOW; i++)
        self->window[i] = (float)(0.5 - 0.5 * cos(2.0 * PI * (i + 0.5) / TONAL_WINDOW));
}

/* Adds one sample to a running autocorrelation. Time runs backwards through the arrays: the newest
 * value is at `position`. */
static void correlate(autocorrelation *self, int32_t position, float sample) {
    self->energy = RETENTION * self->energy + sample * sample;
    self->samples[position] = self->samples[position + TONAL_WINDOW] = sample;
    self->energies[position] = self->energies[position + TONAL_WINDOW] = self->energy;
    const float *restrict past = self->samples + position + MIN_LAG;
    float *restrict products = self->products;
    for (int32_t lag = 0; lag < LAGS; lag++)
        products[lag] = RETENTION * products[lag] + sample * past[lag];
}

void harmonicity_listen(harmonicity *self, const float *samples, int32_t count) {
    for (int32_t i = 0; i < count; i++) {
        const float sample = (float)filter_low(&self->anti_alias, samples[i]);
        for (self->phase += self->phase_step; self->phase >= 1.0;) {
            self->phase -= 1.0;
            const float back = (float)(self->phase / self->phase_step);
            const float kept = sample + back * (self->previous - sample);
            self->position = (self->position + TONAL_WINDOW - 1) % TONAL_WINDOW;
            correlate(&self->signals[0], self->position, kept);
            correlate(&self->signals[1], self->position, kept - self->previous_kept);
            self->previous_kept = kept;
        }
        self->previous = sample;
    }
}

void harmonicity_periodicity(const harmonicity *self, float features[PERIODICITY_FEATURES]) {
    for (int k = 0; k < PERIODICITY_FEATURES; k++) {
        const autocorrelation *signal = &self->signals[k];
        const float *past_energies = signal->energies + self->position + MIN_LAG;
        const float root = sqrtf(signal->energy);
        float correlation[LAGS];
        for (int32_t lag = 0; lag < LAGS; lag++)
            correlation[lag] = clamp(
                signal->products[lag] / (root * sqrtf(past_energies[lag]) + TINY), 0.0f, 1.0f);
        features[k] = peak_of(correlation, LAGS);
    }
}

/* Writes how far each bin of the latest spectrum stands above its neighbours, in units of 12 dB. */
static void find_fine_structure(harmonicity *self, float *fine) {
    float samples[TONAL_WINDOW], levels[TONAL_BINS + NEIGHBOURS];
    for (int32_t i = 0; i < TONAL_WINDOW; i++)
        samples[i] = self->window[i] * self->signals[1].samples[self->position + i];
    fft_forward(self->transform, samples, self->spectrum);
    const float *real = self->spectrum, *imaginary = real + fft_bins(TONAL_WINDOW);
    for (int32_t bin = 0; bin < TONAL_BINS + NEIGHBOURS; bin++)
        levels[bin] = rough_log2(real[bin] * real[bin] + imaginary[bin] * imaginary[bin] + TINY);
    for (int32_t bin = NEIGHBOURS; bin < TONAL_BINS; bin++) {
        float around = 0.0f;
        for (int32_t k = -NEIGHBOURS; k <= NEIGHBOURS; k++) around += levels[bin + k];
        fine[bin] = clamp(0.25f * (levels[bin] - around / (2 * NEIGHBOURS + 1)), -0.5f, 2.0f);
    }
}

/* Returns the mean product of two spectra over the bins of one region. */
static float mean_product(const float *a, const float *b, int region) {
    float sum = 0.0f;
    for (int32_t bin = REGION_EDGES[region]; bin < REGION_EDGES[region + 1]; bin++)
        sum += a[bin] * b[bin];
    return sum / (float)(REGION_EDGES[region + 1] - REGION_EDGES[region]);
}

/* Returns the cepstral peak of the two lower regions, which evenly spaced partials make. */
static float cepstral_peak(harmonicity *self, const float *fine) {
    float cepstrum[TONAL_WINDOW];
    memset(self->spectrum, 0, 2 * (size_t)fft_bins(TONAL_WINDOW) * sizeof(float));
    memcpy(self->spectrum, fine, (size_t)REGION_EDGES[2] * sizeof(float));
    fft_inverse(self->transform, self->spectrum, cepstrum);
    return peak_of(cepstrum + MIN_LAG, LAGS) / (float)REGION_EDGES[2];
}

void harmonicity_tonality(harmonicity *self, float features[TONAL_FEATURES]) {
    enum { KEPT = TONAL_HISTORY + 1 };
    self->newest = (self->newest + 1) % KEPT;
    float *fine = self->fine_structures[self->newest];
    const float *recent = self->fine_structures[(self->newest + KEPT - RECENT_CALLS) % KEPT];
    const float *oldest = self->fine_structures[(self->newest + 1) % KEPT];
    find_fine_structure(self, fine);
    for (int region = 0; region < TONAL_REGIONS; region++) {
        *features++ = 4.0f * mean_product(fine, fine, region);
        *features++ = 4.0f * mean_product(fine, recent, region);
        *features++ = 4.0f * mean_product(fine, oldest, region);
    }
    *features = 2.0f * cepstral_peak(self, fine);
}
