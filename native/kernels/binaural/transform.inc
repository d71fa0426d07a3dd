/* A complex FFT of WINDOW points that stays in registers. At this size the general one spends most
 * of its time on calls and on sorting bins, and a convolution needs no particular order. */
enum { VECTORS = WINDOW / LANES };

#define UNROLLED _Pragma("GCC unroll 32")

INLINE complex_vector twiddle(int span, int lane) {
    const int at = twiddles_at(span) + lane;
    return (complex_vector){AT(binaural_twiddles.real + at), AT(binaural_twiddles.imaginary + at)};
}

INLINE void forward_pair(complex_vector *a, complex_vector *b, complex_vector factor, int span) {
    const complex_vector difference = minus(*a, *b);
    *a = plus(*a, *b);
    *b = span > 1 ? times(difference, factor) : difference;
}

INLINE void inverse_pair(complex_vector *a, complex_vector *b, complex_vector factor, int span) {
    const complex_vector turned = span > 1 ? times(*b, conjugate(factor)) : *b;
    *b = minus(*a, turned);
    *a = plus(*a, turned);
}

/* Points closer than a vector is wide are first sorted into two vectors, and left there. */
#define LOWER(i) (i & SPAN ? LANES + (i ^ SPAN) : i)
#define UPPER(i) (i & SPAN ? LANES + i : i | SPAN)
#define TRADE_LANES(span)                                                                      \
    case span: {                                                                               \
        enum { SPAN = span % LANES };                                                          \
        *a = (complex_vector){SHUFFLE(p.real, q.real, LOWER),                                  \
                              SHUFFLE(p.imaginary, q.imaginary, LOWER)};                       \
        *b = (complex_vector){SHUFFLE(p.real, q.real, UPPER),                                  \
                              SHUFFLE(p.imaginary, q.imaginary, UPPER)};                       \
    } break

INLINE void trade_lanes(complex_vector *a, complex_vector *b, int span) {
    const complex_vector p = *a, q = *b;
    switch (span) {
        TRADE_LANES(1);
        TRADE_LANES(2);
        TRADE_LANES(4);
        TRADE_LANES(8);
    }
}

INLINE void forward(complex_vector *z) {
    UNROLLED for (int apart = VECTORS / 2; apart >= 1; apart /= 2) {
        UNROLLED for (int k = 0; k < VECTORS; k++) {
            const int span = apart * LANES;
            if (!(k & apart))
                forward_pair(z + k, z + k + apart, twiddle(span, k % apart * LANES), span);
        }
    }
    UNROLLED for (int span = LANES / 2; span >= 1; span /= 2) {
        UNROLLED for (int k = 0; k < VECTORS; k += 2) {
            trade_lanes(z + k, z + k + 1, span);
            forward_pair(z + k, z + k + 1, twiddle(span, 0), span);
        }
    }
}

/* Forward and back multiplies by WINDOW. */
INLINE void inverse(complex_vector *z) {
    UNROLLED for (int span = 1; span < LANES; span *= 2) {
        UNROLLED for (int k = 0; k < VECTORS; k += 2) {
            inverse_pair(z + k, z + k + 1, twiddle(span, 0), span);
            trade_lanes(z + k, z + k + 1, span);
        }
    }
    UNROLLED for (int apart = 1; apart < VECTORS; apart *= 2) {
        UNROLLED for (int k = 0; k < VECTORS; k++) {
            const int span = apart * LANES;
            if (!(k & apart))
                inverse_pair(z + k, z + k + apart, twiddle(span, k % apart * LANES), span);
        }
    }
}
