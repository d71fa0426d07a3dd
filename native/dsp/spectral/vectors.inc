/* Vectors of LANES floats, complex numbers made of them, and the shuffles that an FFT needs. */
typedef float vector __attribute__((vector_size(4 * LANES), may_alias));
typedef float loose_vector __attribute__((vector_size(4 * LANES), may_alias, aligned(4)));
typedef int32_t lane_numbers __attribute__((vector_size(4 * LANES)));

#define INLINE TARGET static inline __attribute__((always_inline))
#define AT(pointer) (*(loose_vector *)(pointer))

#define FOUR_LANES(pick, i) pick((i)), pick((i + 1)), pick((i + 2)), pick((i + 3))
#if LANES == 4
#define EACH_LANE(pick) FOUR_LANES(pick, 0)
#elif LANES == 8
#define EACH_LANE(pick) FOUR_LANES(pick, 0), FOUR_LANES(pick, 4)
#else
#define EACH_LANE(pick) \
    FOUR_LANES(pick, 0), FOUR_LANES(pick, 4), FOUR_LANES(pick, 8), FOUR_LANES(pick, 12)
#endif

/* Lane i of the result is lane pick(i) of a and b laid end to end. */
#if defined(__clang__)
#define SHUFFLE(a, b, pick) __builtin_shufflevector(a, b, EACH_LANE(pick))
#else
#define SHUFFLE(a, b, pick) __builtin_shuffle(a, b, (lane_numbers){EACH_LANE(pick)})
#endif

#define BACKWARD(i) (LANES - 1 - i)
/* Before AVX-512, shuffles are cheap only within fours of lanes, or of whole fours. */
#define ZIP_LOW_IN_FOURS(i) (i / 4 * 4 + i % 4 / 2 + i % 2 * LANES)
#define ZIP_HIGH_IN_FOURS(i) (ZIP_LOW_IN_FOURS(i) + 2)
#define EVEN_IN_FOURS(i) (i / 4 * 4 + i % 2 * 2 + i % 4 / 2 * LANES)
#define ODD_IN_FOURS(i) (EVEN_IN_FOURS(i) + 1)
#define ZIP_LOW_FOURS(i) (i / 8 * 4 + i % 4 + i / 4 % 2 * LANES)
#define ZIP_HIGH_FOURS(i) ZIP_LOW_FOURS((i + LANES))
#define EVEN_FOURS(i) (i / 4 * 8 + i % 4)
#define ODD_FOURS(i) (EVEN_FOURS(i) + 4)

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

INLINE complex_vector backward(complex_vector z) {
    return (complex_vector){SHUFFLE(z.real, z.real, BACKWARD),
                            SHUFFLE(z.imaginary, z.imaginary, BACKWARD)};
}

/* Writes four lanes of each in turn. */
INLINE void store_fours_in_turn(float *target, vector a, vector b, vector c, vector d) {
#if LANES == 16
    const vector ac_low = SHUFFLE(a, c, ZIP_LOW_FOURS), ac_high = SHUFFLE(a, c, ZIP_HIGH_FOURS);
    const vector bd_low = SHUFFLE(b, d, ZIP_LOW_FOURS), bd_high = SHUFFLE(b, d, ZIP_HIGH_FOURS);
    AT(target) = SHUFFLE(ac_low, bd_low, ZIP_LOW_FOURS);
    AT(target + LANES) = SHUFFLE(ac_low, bd_low, ZIP_HIGH_FOURS);
    AT(target + 2 * LANES) = SHUFFLE(ac_high, bd_high, ZIP_LOW_FOURS);
    AT(target + 3 * LANES) = SHUFFLE(ac_high, bd_high, ZIP_HIGH_FOURS);
#else
    AT(target) = SHUFFLE(a, b, ZIP_LOW_FOURS);
    AT(target + (LANES == 8 ? 16 : 4)) = SHUFFLE(a, b, ZIP_HIGH_FOURS);
    AT(target + 8) = SHUFFLE(c, d, ZIP_LOW_FOURS);
    AT(target + 3 * LANES) = SHUFFLE(c, d, ZIP_HIGH_FOURS);
#endif
}

/* Writes one lane of each in turn. */
INLINE void store_lanes_in_turn(float *target, vector a, vector b, vector c, vector d) {
    const vector ac_low = SHUFFLE(a, c, ZIP_LOW_IN_FOURS), bd_low = SHUFFLE(b, d, ZIP_LOW_IN_FOURS);
    const vector ac_high = SHUFFLE(a, c, ZIP_HIGH_IN_FOURS);
    const vector bd_high = SHUFFLE(b, d, ZIP_HIGH_IN_FOURS);
    store_fours_in_turn(target, SHUFFLE(ac_low, bd_low, ZIP_LOW_IN_FOURS),
                        SHUFFLE(ac_low, bd_low, ZIP_HIGH_IN_FOURS),
                        SHUFFLE(ac_high, bd_high, ZIP_LOW_IN_FOURS),
                        SHUFFLE(ac_high, bd_high, ZIP_HIGH_IN_FOURS));
}
