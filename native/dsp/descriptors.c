/* Computes the pitch, level and spectral descriptors of units of sound. */
#include "dsp/descriptors.h"

#include <string.h>

#include "dsp/arena.h"
#include "dsp/fft.h"
#include "dsp/units.h"

#define SPECTRAL_WINDOW_S (512 / 44100.0)
#define SILENT_POWER 1e-14f
/* Multiples of a period match as well as it does, so the first good peak wins. */
#define GOOD_PEAK_FRACTION 0.9f

enum { LANES = 8 };

/* Holds the transforms, tables and scratch space that compute descriptors at one sample rate. */
struct describer {
    fft *short_fft, *long_fft;
    int32_t window_frames, short_size, bins, pitch_frames, long_size;
    float rate_hz;
    /* Beside the window, these hold for each bin: the fraction of the power that it stands for, its
     * frequency, its A-weighting, and its cosine at the lag of AC1. */
    float *window, *bin_scale, *bin_hz, *a_weight, *lag_cosine;
    float *samples, *spectrum, *correlation;
};

static size_t lay_out(describer *self, double rate_hz, int32_t simd, void *block) {
    arena memory = {block, sizeof *self};
    self->rate_hz = (float)rate_hz;
    self->window_frames = (int32_t)lround(SPECTRAL_WINDOW_S * rate_hz);
    self->pitch_frames = (int32_t)lround(PITCH_WINDOW_S * rate_hz);
    self->short_size = fft_size_for(self->window_frames);
    self->long_size = fft_size_for(self->pitch_frames * 3 / 2 + 4);
    self->bins = fft_bins(self->short_size);
    void *short_fft = arena_take(&memory, fft_bytes(self->short_size));
    void *long_fft = arena_take(&memory, fft_bytes(self->long_size));
    self->window = ARENA_ARRAY(&memory, float, self->window_frames);
    self->bin_scale = ARENA_ARRAY(&memory, float, self->bins);
    self->bin_hz = ARENA_ARRAY(&memory, float, self->bins);
    self->a_weight = ARENA_ARRAY(&memory, float, self->bins);
    self->lag_cosine = ARENA_ARRAY(&memory, float, self->bins);
    self->samples = ARENA_ARRAY(&memory, float, self->long_size);
    self->correlation = ARENA_ARRAY(&memory, float, self->long_size);
    self->spectrum = ARENA_ARRAY(&memory, float, 2 * fft_bins(self->long_size));
    if (block) {
        self->short_fft = fft_prepare(short_fft, self->short_size, simd);
        self->long_fft = fft_prepare(long_fft, self->long_size, simd);
    }
    return memory.used_bytes;
}

size_t describer_bytes(double rate_hz) { return lay_out(&(describer){0}, rate_hz, 0, NULL); }

/* Returns the A-weighting of IEC 61672 at a frequency, as a power gain that is not yet 1 at 1
 * kHz. */
static double a_weighting(double hz) {
    const double square = hz * hz;
    const double ends = square * square / ((square + 20.6 * 20.6) * (square + 12194.0 * 12194.0));
    return ends * ends / ((square + 107.7 * 107.7) * (square + 737.9 * 737.9));
}

describer *describer_prepare(void *memory, double rate_hz, int32_t simd) {
    describer *self = memory;
    lay_out(self, rate_hz, simd, memory);
    for (int32_t i = 0; i < self->window_frames; i++)
        self->window[i] = (float)(0.5 - 0.5 * cos(2 * PI * i / self->window_frames));
    const double scale = 1.0 / (0.375 * self->window_frames * self->short_size);
    for (int32_t bin = 0; bin <= self->short_size / 2; bin++) {
        const double hz = bin * rate_hz / self->short_size;
        if (hz > REFERENCE_RATE_HZ / 2) break; /* a corpus holds nothing higher */
        self->bin_scale[bin] = (float)(bin % (self->short_size / 2) ? 2 * scale : scale);
        self->bin_hz[bin] = (float)hz;
        self->a_weight[bin] = (float)(a_weighting(hz) / a_weighting(1000.0));
        self->lag_cosine[bin] = (float)cos(2 * PI * hz / REFERENCE_RATE_HZ);
    }
    return self;
}

/* Returns the dot product of two arrays. It sums in lanes, because the compiler may not reorder one
 * long sum. `count` is a multiple of LANES. */
static float dot(const float *a, const float *b, int32_t count) {
    float lanes[LANES] = {0}, sum = 0;
    for (int32_t i = 0; i < count; i += LANES)
        for (int32_t lane = 0; lane < LANES; lane++) lanes[lane] += a[i + lane] * b[i + lane];
    for (int32_t lane = 0; lane < LANES; lane++) sum += lanes[lane];
    return sum;
}

/* Adds one window's level and spectral descriptors to `sums`. Returns false if the window is
 * silent, and so has no spectral shape. */
static int add_spectral(describer *self, const float *sound, int32_t frames, float *sums) {
    const int32_t bins = self->bins;
    for (int32_t i = 0; i < frames; i++) self->samples[i] = sound[i] * self->window[i];
    memset(self->samples + frames, 0, sizeof(float) * (size_t)(self->short_size - frames));
    fft_forward(self->short_fft, self->samples, self->spectrum);
    float *power = self->spectrum, *offset = self->spectrum + bins, *moment = self->correlation;
    for (int32_t i = 0; i < bins; i++) {
        power[i] = self->bin_scale[i] * (power[i] * power[i] + offset[i] * offset[i]);
        moment[i] = 1;
    }
    const float total = dot(power, moment, bins);
    sums[DESCRIPTOR_ENERGY] += sqrtf(total);
    sums[DESCRIPTOR_LOUDNESS] += 10 * log10f(larger(dot(power, self->a_weight, bins), 1e-12f));
    if (total < SILENT_POWER) return 0;

    const float centroid = dot(power, self->bin_hz, bins) / total, per_total = 1 / total;
    for (int32_t i = 0; i < bins; i++) {
        offset[i] = self->bin_hz[i] - centroid;
        moment[i] = power[i] * per_total * offset[i];
    }
    float central[3];
    for (int order = 0; order < 3; order++) {
        central[order] = dot(moment, offset, bins);
        for (int32_t i = 0; i < bins; i++) moment[i] *= offset[i];
    }
    const float variance = larger(central[0], 1.0f);
    sums[DESCRIPTOR_AC1] += dot(power, self->lag_cosine, bins) * per_total;
    sums[DESCRIPTOR_CENTROID] += centroid;
    sums[DESCRIPTOR_SPREAD] += variance;
    sums[DESCRIPTOR_SKEWNESS] += central[1] / (variance * sqrtf(variance));
    sums[DESCRIPTOR_KURTOSIS] += central[2] / (variance * variance);
    return 1;
}

/* Returns McLeod's normalised square difference of a sound, from -1 to 1, for lags below `lags`. */
static const float *self_similarity(describer *self, const float *sound, int32_t frames,
                                    int32_t lags) {
    const int32_t bins = fft_bins(self->long_size);
    float *centred = self->samples, *real = self->spectrum, *imaginary = real + bins;
    double mean = 0, overlap_energy = 0;
    for (int32_t i = 0; i < frames; i++) {
        mean += sound[i];
        overlap_energy += (double)sound[i] * sound[i];
    }
    mean /= frames;
    overlap_energy = 2 * (overlap_energy - frames * mean * mean);
    for (int32_t i = 0; i < frames; i++) centred[i] = sound[i] - (float)mean;
    memset(centred + frames, 0, sizeof(float) * (size_t)(self->long_size - frames));
    fft_forward(self->long_fft, centred, self->spectrum);
    for (int32_t i = 0; i < bins; i++) {
        real[i] = (real[i] * real[i] + imaginary[i] * imaginary[i]) * (2.0f / self->long_size);
        imaginary[i] = 0;
    }
    fft_inverse(self->long_fft, self->spectrum, self->correlation);
    const float min_energy = 1e-4f * (float)overlap_energy + SILENT_POWER;
    for (int32_t lag = 0; lag < lags; lag++) {
        self->correlation[lag] /= larger((float)overlap_energy, min_energy);
        const float first = centred[lag], last = centred[frames - 1 - lag];
        overlap_energy -= first * first + last * last;
    }
    return self->correlation;
}

/* Returns the height of the parabola through a peak and its neighbours, and stores the offset of
 * its top in `shift`. */
static float peak_height(const float *peak, float *shift) {
    *shift = 0.5f * (peak[1] - peak[-1]) / ((peak[0] - peak[-1]) + (peak[0] - peak[1]));
    return peak[0] + 0.25f * (peak[1] - peak[-1]) * *shift;
}

/* Adds one window's fundamental frequency and periodicity to `sums`. */
static void add_pitch(describer *self, const float *sound, int32_t frames, float *sums) {
    const int32_t lags = frames / 2 + 3;
    const float *similarity = self_similarity(self, sound, frames, lags);
    int32_t first = 1;
    while (first < lags && similarity[first] > 0) first++;
    float best = 0, shift;
    for (int32_t lag = first; lag < lags - 1; lag++)
        if (similarity[lag] > larger(similarity[lag - 1], 0) &&
            similarity[lag] >= similarity[lag + 1])
            best = larger(best, peak_height(similarity + lag, &shift));
    /* Noise puts ripples on a lobe, so take the highest point of the first good one. */
    float height = 0, period = 0;
    for (int32_t lag = first; lag < lags - 1; lag++) {
        if (similarity[lag] <= 0 && period > 0) break;
        if (similarity[lag] <= larger(similarity[lag - 1], 0) ||
            similarity[lag] < similarity[lag + 1])
            continue;
        const float top = peak_height(similarity + lag, &shift);
        if (top > larger(height, GOOD_PEAK_FRACTION * best)) height = top, period = lag + shift;
    }
    if (period > 0) sums[DESCRIPTOR_FREQUENCY] += self->rate_hz / period;
    sums[DESCRIPTOR_PERIODICITY] += smaller(height, 1);
}

static int32_t smaller_int(int32_t a, int32_t b) { return a < b ? a : b; }

void describe_unit(describer *self, const float *recording, int32_t frames, int32_t start,
                   int32_t unit_frames, float *values) {
    memset(values, 0, sizeof(float) * DESCRIPTOR_COUNT);
    int32_t length = smaller_int(self->window_frames, unit_frames), hop = length / 2, sounding = 0;
    int32_t count = (unit_frames - length) / hop + 1;
    const float *sound = recording + start + (unit_frames - length) % hop / 2;
    for (int32_t i = 0; i < count; i++)
        sounding += add_spectral(self, sound + i * hop, length, values);
    for (int i = 0; i < DESCRIPTOR_COUNT; i++) {
        const int is_level = i == DESCRIPTOR_ENERGY || i == DESCRIPTOR_LOUDNESS;
        values[i] /= (float)(is_level || !sounding ? count : sounding);
    }

    length = smaller_int(self->pitch_frames, frames), hop = length / 2;
    count = unit_frames > length ? (unit_frames - length) / hop + 1 : 1;
    const int32_t span = length + (count - 1) * hop;
    const int32_t first = smaller_int(start + (unit_frames - span) / 2, frames - span);
    sound = recording + (first > 0 ? first : 0);
    for (int32_t i = 0; i < count; i++) add_pitch(self, sound + i * hop, length, values);
    values[DESCRIPTOR_FREQUENCY] /= (float)count;
    values[DESCRIPTOR_PERIODICITY] /= (float)count;
}

void describe_units(describer *self, const float *recording, int32_t frames, int32_t unit_frames,
                    float *values) {
    for (int32_t start = 0; start + unit_frames <= frames; start += unit_frames) {
        describe_unit(self, recording, frames, start, unit_frames, values);
        values += DESCRIPTOR_COUNT;
    }
}
