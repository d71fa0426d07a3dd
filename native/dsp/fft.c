/* Implements the real FFT.
 *
 * Even and odd samples make a complex signal of half the size. Stockham passes of radix 4 transform
 * it, in order and with no bit reversal, and a last step untangles the two halves' spectra. */
#include "dsp/fft.h"

#include <string.h>

#include "dsp/arena.h"
#include "dsp/spectral/loops.h"
#include "dsp/units.h"

enum { MAX_PASSES = 15 };

struct fft {
    const spectral_loops *loops;
    int32_t points, pass_count;
    float *twiddles[MAX_PASSES];
    split_complex phasors, scratch[2];
};

/* Returns a spectrum as its arrays of real and imaginary parts. */
static split_complex parts_of(const float *spectrum, int32_t points) {
    return (split_complex){(float *)spectrum, (float *)spectrum + points + FFT_PADDING_BINS};
}

static int32_t stride_of(int32_t pass) { return 1 << 2 * pass; }

/* Returns how many twiddle factors a pass needs. Short strides have one for each lane; from there
 * on a whole vector shares one. */
static int32_t twiddle_count(int32_t points, int32_t stride) {
    return stride < GROUP_BINS ? points / 4 : points / 4 / stride;
}

static size_t lay_out(fft *self, int32_t size, void *block) {
    arena memory = {block, sizeof *self};
    const int32_t points = self->points = size / 2;
    for (self->pass_count = 0; stride_of(self->pass_count) < points; self->pass_count++)
        self->twiddles[self->pass_count] =
            ARENA_ARRAY(&memory, float, 6 * twiddle_count(points, stride_of(self->pass_count)));
    self->phasors.real = ARENA_ARRAY(&memory, float, points / 2);
    self->phasors.imaginary = ARENA_ARRAY(&memory, float, points / 2);
    /* Arrays a multiple of 4 KB apart would all compete for the same few places in the cache. */
    const int32_t spacing = points + (points < 512 ? 1 : 5) * FFT_PADDING_BINS;
    for (int i = 0; i < 2; i++) {
        self->scratch[i].real = ARENA_ARRAY(&memory, float, spacing);
        self->scratch[i].imaginary = ARENA_ARRAY(&memory, float, spacing);
    }
    return memory.used_bytes;
}

size_t fft_bytes(int32_t size) { return lay_out(&(fft){0}, size, NULL); }

/* Fills a pass's table with its twiddle factors, each to the powers 1, 2 and 3. */
static void fill_twiddles(float *table, int32_t points, int32_t stride) {
    const int32_t width = stride < GROUP_BINS ? GROUP_BINS : 1;
    for (int32_t i = 0; i < twiddle_count(points, stride); i++) {
        const int32_t exponent = width == 1 ? i * stride : i - i % stride;
        float *entry = table + 6 * (i - i % width) + i % width;
        for (int32_t power = 1; power <= 3; power++, entry += 2 * width) {
            entry[0] = (float)cos(2 * PI * power * exponent / points);
            entry[width] = (float)-sin(2 * PI * power * exponent / points);
        }
    }
}

fft *fft_prepare(void *memory, int32_t size, int32_t simd) {
    fft *self = memory;
    lay_out(self, size, memory);
    self->loops = spectral_loops_for(simd);
    for (int32_t pass = 0; pass < self->pass_count; pass++)
        fill_twiddles(self->twiddles[pass], self->points, stride_of(pass));
    for (int32_t bin = 0; bin < self->points / 2; bin++) {
        self->phasors.real[bin] = (float)-sin(2 * PI * bin / size);
        self->phasors.imaginary[bin] = (float)-cos(2 * PI * bin / size);
    }
    return self;
}

/* Runs the complex FFT on the first scratch array, and returns the one that holds the result. */
static split_complex run_passes(fft *self) {
    for (int32_t pass = 0; pass < self->pass_count; pass++)
        self->loops->fft_pass(self->scratch[pass & 1], self->scratch[~pass & 1],
                              self->twiddles[pass], self->points, stride_of(pass));
    return self->scratch[self->pass_count & 1];
}

void fft_forward(fft *self, const float *samples, float *spectrum) {
    const int32_t points = self->points;
    self->loops->deinterleave(samples, self->scratch[0], points);
    const split_complex tangled = run_passes(self), bins = parts_of(spectrum, points);
    memset(bins.real + points, 0, FFT_PADDING_BINS * sizeof(float));
    memset(bins.imaginary + points, 0, FFT_PADDING_BINS * sizeof(float));
    tangled.real[points] = tangled.real[0];
    tangled.imaginary[points] = tangled.imaginary[0];
    self->loops->untangle(tangled, bins, self->phasors, points);
}

/* Returns the arrays with real and imaginary parts exchanged. Done before and after the forward
 * passes, that makes them an inverse transform. */
static split_complex exchanged(split_complex z) { return (split_complex){z.imaginary, z.real}; }

void fft_inverse(fft *self, const float *spectrum, float *samples) {
    const int32_t points = self->points;
    self->loops->tangle(parts_of(spectrum, points), exchanged(self->scratch[0]), self->phasors,
                        points);
    self->loops->interleave(exchanged(run_passes(self)), samples, points);
}
