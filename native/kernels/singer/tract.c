/* Synthesises a singing voice from spectral envelopes: harmonics for the voiced part, and an
 * inverse FFT for the noise. */
#include "kernels/singer/tract.h"

#define TICK_S 0.002
#define MEL_KNEE_HZ 700.0f
#define MAX_HARMONIC_HZ 11000.0f
/* Harmonics fade out over this span, so that none comes or goes with a click. */
#define FADING_HZ 1500.0f
/* Breath is weak in the lowest bands. */
#define BREATH_FULL_HZ 1500.0f

void tract_prepare(tract *self, arena *memory, const treadle_setup *setup, float top_hz) {
    self->tick_frames =
        (int32_t)clamp((float)round(TICK_S * setup->rate_hz), 1, TRACT_MAX_TICK_FRAMES);
    self->fft_size = FFT_MIN_SIZE;
    while (self->fft_size < 4 * self->tick_frames) self->fft_size *= 2;
    void *transform = arena_take(memory, fft_bytes(self->fft_size));
    self->spectrum = ARENA_ARRAY(memory, float, 2 * fft_bins(self->fft_size));
    self->noise = ARENA_ARRAY(memory, float, self->fft_size);
    if (!transform) return;
    self->transform = fft_prepare(transform, self->fft_size, setup->simd);
    self->rate_hz = (float)setup->rate_hz;
    self->top_hz = top_hz;
    self->random.counter = setup->seed;
    self->bands_per_log = (SINGER_BANDS - 1) / log1pf(top_hz / MEL_KNEE_HZ);
    for (int32_t band = 0; band < SINGER_BANDS; band++)
        self->band_width_hz[band] =
            MEL_KNEE_HZ * expf((float)band / self->bands_per_log) / self->bands_per_log;
    for (int32_t i = 0; i < 2 * self->tick_frames; i++)
        self->window[i] = (float)sin(PI * (i + 0.5) / (2 * self->tick_frames));
}

/* Returns the position of a frequency among the mel bands, with a fractional part. */
static float band_of(const tract *self, float hz) {
    return smaller(logf(1.0f + hz / MEL_KNEE_HZ) * self->bands_per_log, SINGER_BANDS - 1.001f);
}

/* Returns the value of `bands` at a fractional position. */
static float interpolate(const float *bands, float band) {
    const int32_t below = (int32_t)band;
    return bands[below] + (band - (float)below) * (bands[below + 1] - bands[below]);
}

/* Writes each harmonic's complex amplitude, and returns their count. Together they get the power of
 * the whole envelope, or a high note whose harmonics miss the formants would be faint. */
static int32_t weigh_harmonics(const tract *self, const singer_shape *shape, tract_source source,
                               float *real, float *imaginary) {
    const float max_hz = smaller(MAX_HARMONIC_HZ, 0.48f * self->rate_hz);
    const int32_t count = (int32_t)smaller(max_hz / source.pitch_hz, TRACT_MAX_HARMONICS);
    float wanted = 0.0f, found = 1e-30f;
    for (int32_t band = 0; band < SINGER_BANDS; band++)
        wanted += expf(2.0f * shape->voiced[band]) * self->band_width_hz[band];
    for (int32_t k = 0; k < count; k++) {
        const float hz = (float)(k + 1) * source.pitch_hz;
        const float band = band_of(self, hz / source.formant_ratio);
        const float level = interpolate(shape->voiced, band) - source.dulling * band / SINGER_BANDS;
        const float size = expf(level) * clamp((max_hz - hz) / FADING_HZ, 0.0f, 1.0f);
        const float phase = interpolate(shape->phase, band);
        real[k] = size * cosf(phase);
        imaginary[k] = size * sinf(phase);
        found += 0.5f * size * size;
    }
    const float scale = source.gain * sqrtf((1.0f - source.breath) * wanted / found);
    for (int32_t k = 0; k < count; k++) real[k] *= scale, imaginary[k] *= scale;
    return count;
}

/* Writes a tick of the voiced sound, with each harmonic fading from its last amplitude to its new
 * one. */
static void write_pulses(tract *self, const singer_shape *shape, tract_source source, float *out) {
    const int32_t frames = self->tick_frames;
    float real[TRACT_MAX_HARMONICS] = {0}, imaginary[TRACT_MAX_HARMONICS] = {0};
    const int32_t count = weigh_harmonics(self, shape, source, real, imaginary);
    float cosine[TRACT_MAX_TICK_FRAMES], sine[TRACT_MAX_TICK_FRAMES];
    float fraction[TRACT_MAX_TICK_FRAMES];
    float sum_real[TRACT_MAX_TICK_FRAMES], sum_imaginary[TRACT_MAX_TICK_FRAMES];
    const double step = (double)source.pitch_hz / self->rate_hz;
    const double step_cosine = cos(2 * PI * step), step_sine = sin(2 * PI * step);
    double x = cos(2 * PI * self->phase_cycles), y = sin(2 * PI * self->phase_cycles);
    for (int32_t i = 0; i < frames; i++) {
        cosine[i] = (float)x, sine[i] = (float)y;
        fraction[i] = (float)(i + 1) / (float)frames;
        sum_real[i] = sum_imaginary[i] = 0.0f;
        const double rotated = x * step_cosine - y * step_sine;
        y = x * step_sine + y * step_cosine;
        x = rotated;
    }
    self->phase_cycles = fmod(self->phase_cycles + step * frames, 1.0);
    /* Horner's rule in the fundamental's phasor. */
    const int32_t sounding = count > self->harmonic_count ? count : self->harmonic_count;
    for (int32_t k = sounding - 1; k >= 0; k--) {
        const float old_real = self->real[k], real_change = real[k] - old_real;
        const float old_imaginary = self->imaginary[k];
        const float imaginary_change = imaginary[k] - old_imaginary;
        for (int32_t i = 0; i < frames; i++) {
            const float a = sum_real[i] + old_real + fraction[i] * real_change;
            const float b = sum_imaginary[i] + old_imaginary + fraction[i] * imaginary_change;
            sum_real[i] = a * cosine[i] - b * sine[i];
            sum_imaginary[i] = a * sine[i] + b * cosine[i];
        }
    }
    memcpy(out, sum_real, sizeof(float) * (size_t)frames);
    memcpy(self->real, real, sizeof real);
    memcpy(self->imaginary, imaginary, sizeof imaginary);
    self->harmonic_count = count;
}

/* Adds a tick of noise with the shape's spectrum, by overlap-add. */
static void add_noise(tract *self, const singer_shape *shape, tract_source source, float *out) {
    const int32_t frames = self->tick_frames, bins = fft_bins(self->fft_size);
    const float bin_hz = self->rate_hz / (float)self->fft_size;
    const float scale = 0.5f * source.gain * sqrtf(bin_hz);
    memset(self->spectrum, 0, 2 * sizeof(float) * (size_t)bins);
    for (int32_t bin = 1; bin < self->fft_size / 2; bin++) {
        const float hz = (float)bin * bin_hz / source.formant_ratio;
        if (hz > self->top_hz) break;
        const float band = band_of(self, hz);
        const float breath = source.breath * smaller(hz / BREATH_FULL_HZ, 1.0f);
        const float size = scale * sqrtf(expf(2.0f * interpolate(shape->noise, band)) +
                                         breath * expf(2.0f * interpolate(shape->voiced, band)));
        self->spectrum[bin] = size * random_bell(&self->random);
        self->spectrum[bins + bin] = size * random_bell(&self->random);
    }
    fft_inverse(self->transform, self->spectrum, self->noise);
    for (int32_t i = 0; i < frames; i++) {
        out[i] += self->noise_tail[i] + self->window[i] * self->noise[i];
        self->noise_tail[i] = self->window[frames + i] * self->noise[frames + i];
    }
}

void tract_render(tract *self, const singer_shape *shape, tract_source source, float *out) {
    write_pulses(self, shape, source, out);
    add_noise(self, shape, source, out);
}
