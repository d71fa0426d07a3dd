/* Implements the steps of the transform in right_angle.h, for N a power of 4. Forward and back
 * multiplies by N. */
#include "dsp/spectral/complex_vectors.inc"
#include "dsp/spectral/right_angle.h"

/* A quartet holds this many bins. */
enum { QUARTET_POINTS = 4 * LANES };

/* Holds a root for each lane, to the powers 1, 2 and 3. */
typedef struct roots {
    complex_vector once, twice, thrice;
} roots;

/* Tells how many lanes are at the same node, and so share a root. */
typedef enum sharing { PER_LANE, PER_FOUR, PER_VECTOR } sharing;

#define ITS_FOUR(i) (i / 4)

/* Loads the real or imaginary parts of roots, repeated over the lanes that share them. */
INLINE vector root_part(const float *first, const sharing lanes) {
    if (lanes == PER_LANE) return AT(first);
    if (lanes == PER_VECTOR || LANES == 4) return *first - (vector){0};
    return SHUFFLE(AT(first), AT(first), ITS_FOUR);
}

/* Loads the roots of the nodes from `node` on. */
INLINE roots roots_at(size_t node, const sharing lanes) {
    const right_angle_row *row = &right_angle_roots[node / RIGHT_ANGLE_ROW_NODES];
    const size_t place = node % RIGHT_ANGLE_ROW_NODES;
    complex_vector powers[3];
    UNROLLED for (int i = 0; i < 3; i++)
        powers[i] = (complex_vector){root_part(row->powers[i].real + place, lanes),
                                     root_part(row->powers[i].imaginary + place, lanes)};
    return (roots){powers[0], powers[1], powers[2]};
}

/* Evaluates the cubic with these coefficients at w, -w, iw and -iw: one forward butterfly. */
INLINE quartet split_in_four(quartet x, roots w) {
    const complex_vector b = times(x.b, w.once), c = times(x.c, w.twice), d = times(x.d, w.thrice);
    const complex_vector even = plus(x.a, c), odd = plus(b, d), across = minus(x.a, c);
    const complex_vector rotated = {d.imaginary - b.imaginary, b.real - d.real};
    return (quartet){plus(even, odd), minus(even, odd), plus(across, rotated),
                     minus(across, rotated)};
}

/* Undoes split_in_four, except for a gain of 4: one inverse butterfly. */
INLINE quartet join_four(quartet y, roots w) {
    const complex_vector even = plus(y.a, y.b), odd = minus(y.a, y.b), across = plus(y.c, y.d);
    const complex_vector rotated = {y.c.imaginary - y.d.imaginary, y.d.real - y.c.real};
    return (quartet){plus(even, across), times(plus(odd, rotated), conjugate(w.once)),
                     times(minus(even, across), conjugate(w.twice)),
                     times(minus(odd, rotated), conjugate(w.thrice))};
}

/* Splits each block from `first` to `end` into four, or joins them again. `to` may be `from`. */
INLINE void right_angle_pass(split_complex from, split_complex to, size_t points, size_t first,
                             size_t end, size_t block_points, const bool forward) {
    const size_t quarter = block_points / 4;
    size_t node = (points + first) >> __builtin_ctzll(block_points);
    for (size_t start = first; start < end; start += block_points) {
        const roots w = roots_at(node++, PER_VECTOR);
        for (size_t i = start; i < start + quarter; i += LANES) {
            const quartet x = load_quartet(from, i, quarter);
            store_quartet(to, i, quarter, forward ? split_in_four(x, w) : join_four(x, w));
        }
    }
}

/* Finishes the forward transform after its passes, and returns the bins of the points from `at`
 * on. */
INLINE quartet bins_of_leaves(split_complex leaves, size_t points, size_t at) {
    quartet x = deal_fours(load_quartet(leaves, at, LANES));
    x = split_in_four(x, roots_at((points + at) / RIGHT_ANGLE_LEAF_POINTS, PER_FOUR));
    return split_in_four(transposed_in_fours(x), roots_at((points + at) / 4, PER_LANE));
}

/* Starts the inverse transform of a quartet of bins, which undoes bins_of_leaves. */
INLINE void leaves_of_bins(quartet bins, split_complex leaves, size_t points, size_t at) {
    quartet x = transposed_in_fours(join_four(bins, roots_at((points + at) / 4, PER_LANE)));
    x = join_four(x, roots_at((points + at) / RIGHT_ANGLE_LEAF_POINTS, PER_FOUR));
    store_quartet(leaves, at, LANES, collect_fours(x));
}

INLINE complex_vector plus_product(complex_vector sum, complex_vector a, complex_vector b) {
    return (complex_vector){sum.real + a.real * b.real - a.imaginary * b.imaginary,
                            sum.imaginary + a.real * b.imaginary + a.imaginary * b.real};
}

/* Returns sum + x * h, bin by bin. */
INLINE quartet plus_products(quartet sum, const quartet *x, const quartet *h) {
    return (quartet){plus_product(sum.a, x->a, h->a), plus_product(sum.b, x->b, h->b),
                     plus_product(sum.c, x->c, h->c), plus_product(sum.d, x->d, h->d)};
}
