/* Implements the FFT's inner loops. Each instruction set's .c file includes it: see
 * dsp/vectors.inc. */
#include "dsp/spectral/loops.h"
#include "dsp/spectral/complex_vectors.inc"

TARGET static void deinterleave(const float *samples, split_complex pairs, int32_t points) {
    for (ptrdiff_t i = 0; i < points; i += LANES) {
        const vector first = AT(samples + 2 * i), second = AT(samples + 2 * i + LANES);
        const vector a = SHUFFLE(first, second, EVEN_FOURS), b = SHUFFLE(first, second, ODD_FOURS);
        store(pairs, i,
              (complex_vector){SHUFFLE(a, b, EVEN_IN_FOURS), SHUFFLE(a, b, ODD_IN_FOURS)});
    }
}

TARGET static void interleave(split_complex pairs, float *samples, int32_t points) {
    for (ptrdiff_t i = 0; i < points; i += LANES) {
        const complex_vector z = load(pairs, i);
        const vector a = SHUFFLE(z.real, z.imaginary, ZIP_LOW_IN_FOURS);
        const vector b = SHUFFLE(z.real, z.imaginary, ZIP_HIGH_IN_FOURS);
        AT(samples + 2 * i) = SHUFFLE(a, b, ZIP_LOW_FOURS);
        AT(samples + 2 * i + LANES) = SHUFFLE(a, b, ZIP_HIGH_FOURS);
    }
}

/* Returns the 4-point DFT of the points that lie `quarter` apart from `index` on. */
INLINE quartet transform_four(split_complex from, ptrdiff_t index, ptrdiff_t quarter) {
    const quartet x = load_quartet(from, index, quarter);
    const complex_vector even = plus(x.a, x.c), odd = plus(x.b, x.d), across = minus(x.a, x.c);
    const complex_vector rotated = {x.b.imaginary - x.d.imaginary, x.d.real - x.b.real};
    return (quartet){plus(even, odd), plus(across, rotated), minus(even, odd),
                     minus(across, rotated)};
}

/* Loads a twiddle factor for each lane, to the given power. */
INLINE complex_vector own_twiddles(const float *group, int power) {
    return (complex_vector){AT(group + (2 * power - 2) * GROUP_BINS),
                            AT(group + (2 * power - 1) * GROUP_BINS)};
}

/* Runs a radix-4 pass of stride 1 or 4, in which the results of one butterfly lie closer together
 * than a vector is wide. */
INLINE void narrow_pass(split_complex from, split_complex to, const float *twiddles,
                        ptrdiff_t quarter, const int stride) {
    for (ptrdiff_t i = 0; i < quarter; i += LANES) {
        const float *group = twiddles + 6 * (i & -GROUP_BINS) + (i & (GROUP_BINS - 1));
        const quartet y = transform_four(from, i, quarter);
        quartet rotated = {y.a, times(y.b, own_twiddles(group, 1)),
                           times(y.c, own_twiddles(group, 2)), times(y.d, own_twiddles(group, 3))};
        if (stride == 1) rotated = transposed_in_fours(rotated);
        store_quartet(to, 4 * i, LANES, collect_fours(rotated));
    }
}

/* Returns one twiddle factor, copied to every lane. */
INLINE complex_vector shared_twiddle(const float *pair) {
    return (complex_vector){pair[0] - (vector){0}, pair[1] - (vector){0}};
}

/* Runs a radix-4 pass whose stride is at least a vector wide. */
INLINE void wide_pass(split_complex from, split_complex to, const float *twiddles,
                      ptrdiff_t quarter, ptrdiff_t stride) {
    for (ptrdiff_t i = 0; i < stride; i += LANES) /* these twiddles are all 1 */
        store_quartet(to, i, stride, transform_four(from, i, quarter));
    for (ptrdiff_t start = stride; start < quarter; start += stride) {
        twiddles += 6;
        const complex_vector once = shared_twiddle(twiddles), twice = shared_twiddle(twiddles + 2);
        const complex_vector thrice = shared_twiddle(twiddles + 4);
        for (ptrdiff_t i = start; i < start + stride; i += LANES) {
            const quartet y = transform_four(from, i, quarter);
            store_quartet(to, 3 * start + i, stride,
                          (quartet){y.a, times(y.b, once), times(y.c, twice), times(y.d, thrice)});
        }
    }
}

TARGET static void fft_pass(split_complex from, split_complex to, const float *twiddles,
                            int32_t points, int32_t stride) {
    if (stride == 1) {
        narrow_pass(from, to, twiddles, points / 4, 1);
    } else if (stride == 4) {
        narrow_pass(from, to, twiddles, points / 4, 4);
    } else if (4 * stride <= points) {
        wide_pass(from, to, twiddles, points / 4, stride);
    } else {
        for (ptrdiff_t i = 0; i < stride; i += LANES) {
            const complex_vector a = load(from, i), b = load(from, i + stride);
            store(to, i, plus(a, b));
            store(to, i + stride, minus(a, b));
        }
    }
}

/* Combines each bin with its mirror image about the middle one. That converts the spectrum of
 * paired samples to that of the real signal, or back. */
INLINE void mix_mirrored(split_complex from, split_complex to, split_complex phasors,
                         ptrdiff_t points, const int forward) {
    const float scale = forward ? 0.5f : 1.0f;
    for (ptrdiff_t i = 0; i < points / 2; i += LANES) {
        const ptrdiff_t mirror = points - i - (LANES - 1);
        const complex_vector a = load(from, i), b = conjugate(backward(load(from, mirror)));
        const complex_vector phasor = forward ? load(phasors, i) : conjugate(load(phasors, i));
        const complex_vector even = plus(a, b), odd = times(minus(a, b), phasor);
        const complex_vector low = plus(even, odd), high = minus(even, odd);
        store(to, i, (complex_vector){scale * low.real, scale * low.imaginary});
        store(to, mirror, backward((complex_vector){scale * high.real, -scale * high.imaginary}));
    }
    to.real[points / 2] = 2 * scale * from.real[points / 2];
    to.imaginary[points / 2] = -2 * scale * from.imaginary[points / 2];
}

TARGET static void untangle(split_complex from, split_complex to, split_complex phasors,
                            int32_t points) {
    mix_mirrored(from, to, phasors, points, 1);
}

TARGET static void tangle(split_complex from, split_complex to, split_complex phasors,
                          int32_t points) {
    mix_mirrored(from, to, phasors, points, 0);
}

const spectral_loops LOOPS(spectral_loops) = {deinterleave, interleave, fft_pass, untangle, tangle};
