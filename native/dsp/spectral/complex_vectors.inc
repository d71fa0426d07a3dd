/* Defines complex numbers made of vectors, and the groups of four of them that a transform works
 * on. */
#include "dsp/spectral/split_complex.h"
#include "dsp/vectors.inc"

#define SHUFFLE_BOTH(p, q, pick) \
    (complex_vector){SHUFFLE(p.real, q.real, pick), SHUFFLE(p.imaginary, q.imaginary, pick)}

/* Holds one complex number in each lane. */
typedef struct complex_vector {
    vector real, imaginary;
} complex_vector;

INLINE complex_vector load(split_complex z, ptrdiff_t index) {
    return (complex_vector){AT(z.real + index), AT(z.imaginary + index)};
}

INLINE void store(split_complex z, ptrdiff_t index, complex_vector value) {
    AT(z.real + index) = value.real;
    AT(z.imaginary + index) = value.imaginary;
}

INLINE complex_vector plus(complex_vector a, complex_vector b) {
    return (complex_vector){a.real + b.real, a.imaginary + b.imaginary};
}

INLINE complex_vector minus(complex_vector a, complex_vector b) {
    return (complex_vector){a.real - b.real, a.imaginary - b.imaginary};
}

INLINE complex_vector times(complex_vector a, complex_vector b) {
    return (complex_vector){a.real * b.real - a.imaginary * b.imaginary,
                            a.real * b.imaginary + a.imaginary * b.real};
}

INLINE complex_vector conjugate(complex_vector z) { return (complex_vector){z.real, -z.imaginary}; }

/* Returns the vector with its lanes in reverse order. */
INLINE complex_vector backward(complex_vector z) {
    return SHUFFLE_BOTH(z, z, BACKWARD);
}

/* Holds the four complex vectors of one radix-4 butterfly. */
typedef struct __attribute__((may_alias)) quartet {
    complex_vector a, b, c, d;
} quartet;

INLINE quartet load_quartet(split_complex z, ptrdiff_t index, ptrdiff_t stride) {
    return (quartet){load(z, index), load(z, index + stride), load(z, index + 2 * stride),
                     load(z, index + 3 * stride)};
}

INLINE void store_quartet(split_complex z, ptrdiff_t index, ptrdiff_t stride, quartet x) {
    store(z, index, x.a);
    store(z, index + stride, x.b);
    store(z, index + 2 * stride, x.c);
    store(z, index + 3 * stride, x.d);
}

/* Reorders a quartet so that successive groups of four lanes go to its four vectors in rotation, as
 * cards are dealt. */
INLINE quartet deal_fours(quartet x) {
    UNROLLED for (int round = 0; round < LANES / 8; round++)
        x = (quartet){
            SHUFFLE_BOTH(x.a, x.c, ZIP_LOW_FOURS), SHUFFLE_BOTH(x.a, x.c, ZIP_HIGH_FOURS),
            SHUFFLE_BOTH(x.b, x.d, ZIP_LOW_FOURS), SHUFFLE_BOTH(x.b, x.d, ZIP_HIGH_FOURS)};
    return x;
}

/* Puts a quartet's groups of four lanes back in their first order, which undoes deal_fours. */
INLINE quartet collect_fours(quartet x) {
    UNROLLED for (int round = 0; round < LANES / 8; round++)
        x = (quartet){SHUFFLE_BOTH(x.a, x.b, EVEN_FOURS), SHUFFLE_BOTH(x.c, x.d, EVEN_FOURS),
                      SHUFFLE_BOTH(x.a, x.b, ODD_FOURS), SHUFFLE_BOTH(x.c, x.d, ODD_FOURS)};
    return x;
}

/* Transposes each 4 by 4 square that the same four lanes of a quartet's four vectors make up. */
INLINE quartet transposed_in_fours(quartet x) {
    UNROLLED for (int round = 0; round < 2; round++)
        x = (quartet){
            SHUFFLE_BOTH(x.a, x.c, ZIP_LOW_IN_FOURS), SHUFFLE_BOTH(x.a, x.c, ZIP_HIGH_IN_FOURS),
            SHUFFLE_BOTH(x.b, x.d, ZIP_LOW_IN_FOURS), SHUFFLE_BOTH(x.b, x.d, ZIP_HIGH_IN_FOURS)};
    return x;
}
