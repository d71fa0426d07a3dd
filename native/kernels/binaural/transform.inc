/* A complex FFT of WINDOW points that stays in registers. At this size the general one spends most
 * of its time on calls and on sorting bins, and a convolution needs no particular order. */
enum { VECTORS = WINDOW / LANES };

#define UNROLLED _Pragma("GCC unroll 32")

INLINE complex_vector twiddle(int span, int lane) {
    const int at = twiddles_at(span) + lane;
    return (complex_vector){AT(binaural_twiddles.real + at), AT(binaural_twiddles.imaginary + at)};
}

INLINE void forward_pair(complex_vector *a, complex_vector *b, int span, int place) {
    const complex_vector factor = twiddle(span, place * LANES);
    const complex_vector difference = minus(*a, *b);
    *a = plus(*a, *b);
    *b = span > 1 ? times(difference, factor) : difference;
}

INLINE void inverse_pair(complex_vector *a, complex_vector *b, int span, int place) {
    const complex_vector factor = twiddle(span, place * LANES);
    const complex_vector p = *a, q = *b;
    if (span == 1) {
        *a = plus(p, q), *b = minus(p, q);
        return;
    }
    /* Six fused operations in place of eight. */
    a->real = p.real + q.real * factor.real + q.imaginary * factor.imaginary;
    a->imaginary = p.imaginary + q.imaginary * factor.real - q.real * factor.imaginary;
    *b = (complex_vector){2.0f * p.real - a->real, 2.0f * p.imaginary - a->imaginary};
}

/* Points closer than a vector is wide are first sorted into two vectors, and left there. */
#define LOWER(i) (i & SPAN ? LANES + (i ^ SPAN) : i)
#define UPPER(i) (i & SPAN ? LANES + i : i | SPAN)
#define SORT(first, second)                                                               \
    (*a = (complex_vector){SHUFFLE(p.real, q.real, first),                                \
                           SHUFFLE(p.imaginary, q.imaginary, first)},                     \
     *b = (complex_vector){SHUFFLE(p.real, q.real, second),                               \
                           SHUFFLE(p.imaginary, q.imaginary, second)})

INLINE void sort_lanes(complex_vector *a, complex_vector *b, int span, int going_forward) {
    const complex_vector p = *a, q = *b;
    if (span == 1 && going_forward) {
        SORT(EVEN_IN_FOURS, ODD_IN_FOURS);
    } else if (span == 1) {
        SORT(ZIP_LOW_IN_FOURS, ZIP_HIGH_IN_FOURS);
    } else if (span == 2) {
        enum { SPAN = 2 };
        SORT(LOWER, UPPER);
    } else if (span == 4) {
        enum { SPAN = 4 % LANES };
        SORT(LOWER, UPPER);
    } else {
        enum { SPAN = 8 % LANES };
        SORT(LOWER, UPPER);
    }
}

/* Wide passes go a column at a time and the rest a row at a time, which fits in registers. */
enum { ROW = 4 };

INLINE void forward(complex_vector *z) {
    UNROLLED for (int column = 0; column < ROW; column++)
        UNROLLED for (int apart = VECTORS / 2; apart >= ROW; apart /= 2)
            UNROLLED for (int k = column; k < VECTORS; k += ROW)
                if (!(k & apart)) forward_pair(z + k, z + (k | apart), apart * LANES, k % apart);
    UNROLLED for (int first = 0; first < VECTORS; first += ROW) {
        complex_vector *row = z + first;
        UNROLLED for (int k = 0; k < 2; k++) forward_pair(row + k, row + k + 2, 2 * LANES, k);
        UNROLLED for (int span = LANES; span >= 1; span /= 2) {
            UNROLLED for (int k = 0; k < ROW; k += 2) {
                if (span < LANES) sort_lanes(row + k, row + k + 1, span, 1);
                forward_pair(row + k, row + k + 1, span, 0);
            }
        }
    }
}

/* Forward and back multiplies by WINDOW. */
INLINE void inverse(complex_vector *z) {
    UNROLLED for (int first = 0; first < VECTORS; first += ROW) {
        complex_vector *row = z + first;
        UNROLLED for (int span = 1; span <= LANES; span *= 2) {
            UNROLLED for (int k = 0; k < ROW; k += 2) {
                inverse_pair(row + k, row + k + 1, span, 0);
                if (span < LANES) sort_lanes(row + k, row + k + 1, span, 0);
            }
        }
        UNROLLED for (int k = 0; k < 2; k++) inverse_pair(row + k, row + k + 2, 2 * LANES, k);
    }
    UNROLLED for (int column = 0; column < ROW; column++)
        UNROLLED for (int apart = ROW; apart < VECTORS; apart *= 2)
            UNROLLED for (int k = column; k < VECTORS; k += ROW)
                if (!(k & apart)) inverse_pair(z + k, z + (k | apart), apart * LANES, k % apart);
}
