/* The body of each file beside it, which first defines LANES, TARGET and LOOPS. */
#include "dsp/spectral/loops.h"
#include "dsp/spectral/vectors.inc"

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

typedef struct butterfly {
    complex_vector a, b, c, d;
} butterfly;

INLINE butterfly transform_four(split_complex from, ptrdiff_t index, ptrdiff_t quarter) {
    const complex_vector a = load(from, index), b = load(from, index + quarter);
    const complex_vector c = load(from, index + 2 * quarter), d = load(from, index + 3 * quarter);
    const complex_vector even = plus(a, c), odd = plus(b, d), across = minus(a, c);
    const complex_vector turned = {b.imaginary - d.imaginary, d.real - b.real};
    return (butterfly){plus(even, odd), plus(across, turned), minus(even, odd),
                       minus(across, turned)};
}

INLINE void store_apart(split_complex to, ptrdiff_t index, ptrdiff_t stride, butterfly y) {
    store(to, index, y.a);
    store(to, index + stride, y.b);
    store(to, index + 2 * stride, y.c);
    store(to, index + 3 * stride, y.d);
}

INLINE complex_vector own_twiddles(const float *group, int power) {
    return (complex_vector){AT(group + (2 * power - 2) * GROUP_BINS),
                            AT(group + (2 * power - 1) * GROUP_BINS)};
}

/* The results of one butterfly lie closer together than a vector is wide. */
INLINE void narrow_pass(split_complex from, split_complex to, const float *twiddles,
                        ptrdiff_t quarter, const int stride) {
    for (ptrdiff_t i = 0; i < quarter; i += LANES) {
        const float *group = twiddles + 6 * (i & -GROUP_BINS) + (i & (GROUP_BINS - 1));
        const butterfly y = transform_four(from, i, quarter);
        const complex_vector b = times(y.b, own_twiddles(group, 1));
        const complex_vector c = times(y.c, own_twiddles(group, 2));
        const complex_vector d = times(y.d, own_twiddles(group, 3));
        float *real = to.real + 4 * i, *imaginary = to.imaginary + 4 * i;
        if (stride == 1) {
            store_lanes_in_turn(real, y.a.real, b.real, c.real, d.real);
            store_lanes_in_turn(imaginary, y.a.imaginary, b.imaginary, c.imaginary, d.imaginary);
        } else {
            store_fours_in_turn(real, y.a.real, b.real, c.real, d.real);
            store_fours_in_turn(imaginary, y.a.imaginary, b.imaginary, c.imaginary, d.imaginary);
        }
    }
}

INLINE complex_vector shared_twiddle(const float *pair) {
    return (complex_vector){pair[0] - (vector){0}, pair[1] - (vector){0}};
}

INLINE void wide_pass(split_complex from, split_complex to, const float *twiddles,
                      ptrdiff_t quarter, ptrdiff_t stride) {
    for (ptrdiff_t i = 0; i < stride; i += LANES) /* these twiddles are all 1 */
        store_apart(to, i, stride, transform_four(from, i, quarter));
    for (ptrdiff_t start = stride; start < quarter; start += stride) {
        twiddles += 6;
        const complex_vector once = shared_twiddle(twiddles), twice = shared_twiddle(twiddles + 2);
        const complex_vector thrice = shared_twiddle(twiddles + 4);
        for (ptrdiff_t i = start; i < start + stride; i += LANES) {
            const butterfly y = transform_four(from, i, quarter);
            store_apart(to, 3 * start + i, stride,
                        (butterfly){y.a, times(y.b, once), times(y.c, twice), times(y.d, thrice)});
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

/* Each bin is combined with its mirror image about the middle one. */
INLINE void mix_mirrored(split_complex from, split_complex to, split_complex turns,
                         ptrdiff_t points, const int forward) {
    const float scale = forward ? 0.5f : 1.0f;
    for (ptrdiff_t i = 0; i < points / 2; i += LANES) {
        const ptrdiff_t mirror = points - i - (LANES - 1);
        const complex_vector a = load(from, i), b = conjugate(backward(load(from, mirror)));
        const complex_vector turn = forward ? load(turns, i) : conjugate(load(turns, i));
        const complex_vector even = plus(a, b), odd = times(minus(a, b), turn);
        const complex_vector low = plus(even, odd), high = minus(even, odd);
        store(to, i, (complex_vector){scale * low.real, scale * low.imaginary});
        store(to, mirror, backward((complex_vector){scale * high.real, -scale * high.imaginary}));
    }
    to.real[points / 2] = 2 * scale * from.real[points / 2];
    to.imaginary[points / 2] = -2 * scale * from.imaginary[points / 2];
}

TARGET static void untangle(split_complex from, split_complex to, split_complex turns,
                            int32_t points) {
    mix_mirrored(from, to, turns, points, 1);
}

TARGET static void tangle(split_complex from, split_complex to, split_complex turns,
                          int32_t points) {
    mix_mirrored(from, to, turns, points, 0);
}

enum { GROUP_VECTORS = GROUP_BINS / LANES };

INLINE void add_group_product(complex_vector *totals, const bin_group *x, const bin_group *h) {
    for (int k = 0; k < GROUP_VECTORS; k++) {
        const complex_vector a = {AT(x->real + k * LANES), AT(x->imaginary + k * LANES)};
        const complex_vector b = {AT(h->real + k * LANES), AT(h->imaginary + k * LANES)};
        totals[k].real = totals[k].real + a.real * b.real - a.imaginary * b.imaginary;
        totals[k].imaginary = totals[k].imaginary + a.real * b.imaginary + a.imaginary * b.real;
    }
}

INLINE void add_group(split_complex sum, ptrdiff_t group, const complex_vector *totals) {
    for (ptrdiff_t k = 0, bin = group * GROUP_BINS; k < GROUP_VECTORS; k++, bin += LANES)
        store(sum, bin, plus(load(sum, bin), totals[k]));
}

TARGET static void add_products(const spectrum_history *history, const bin_group *response,
                                split_complex sum, split_complex next_sum, int32_t first_group,
                                int32_t end_group) {
    const spectrum_history past = *history;
    const int32_t first_slot = (past.newest_slot + past.first_age) % past.slots;
    const int32_t next_end_age = next_sum.real ? past.slots - 1 : 0;
    for (ptrdiff_t group = first_group; group < end_group; group++) {
        const bin_group *windows = past.groups + group * past.slots;
        const bin_group *partitions = response + group * past.slots;
        complex_vector now[GROUP_VECTORS] = {0}, next[GROUP_VECTORS] = {0};
        for (ptrdiff_t age = past.first_age, slot = first_slot; age < past.end_age; age++) {
            add_group_product(now, windows + slot, partitions + age);
            if (age < next_end_age) add_group_product(next, windows + slot, partitions + age + 1);
            slot = slot + 1 < past.slots ? slot + 1 : 0;
        }
        add_group(sum, group, now);
        if (next_sum.real) add_group(next_sum, group, next);
    }
}

/* Taps a vector's width apart read the same inputs for neighbouring outputs, so each load serves
 * several. Loads are the limit here, as most of them straddle two cache lines. */
TARGET static void add_filtered(const float *input, const float *taps, float *sum, int32_t start,
                                int32_t end) {
    enum { WIDTH = 4, REACH = 4 };
    for (ptrdiff_t first = start & -(WIDTH * LANES); first < end; first += WIDTH * LANES) {
        vector total[2][WIDTH] = {0};
        for (ptrdiff_t base = 0; base < DIRECT_TAPS; base += REACH * LANES) {
            _Pragma("GCC unroll 1") for (ptrdiff_t tap = base; tap < base + LANES; tap++) {
                _Pragma("GCC unroll 8") for (int place = 1 - REACH; place < WIDTH; place++) {
                    const vector past = AT(input + first - tap + place * LANES);
                    _Pragma("GCC unroll 4") for (int j = 0; j < REACH; j++)
                        if (place + j >= 0 && place + j < WIDTH)
                            total[j & 1][place + j] += taps[tap + j * LANES] * past;
                }
            }
        }
        for (int k = 0; k < WIDTH; k++) AT(sum + first + k * LANES) += total[0][k] + total[1][k];
    }
}

const spectral_loops LOOPS = {deinterleave, interleave,   fft_pass,    untangle,
                              tangle,       add_products, add_filtered};
