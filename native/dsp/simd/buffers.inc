/* Implements the loops over plain samples that every node runs. loops.inc includes it.
 *
 * They go in unrolled runs. A live block is mostly one run, on which the counters and the stack
 * frame of a general loop would cost as much as the samples, so that loop is kept out of line. */
enum { RUN_FRAMES = 64 };

/* Returns whether all the samples whose bits were ored into `bits` are below 2 in magnitude. Most
 * sound is, which is quicker to prove than that it is finite: the exponent's top bit is clear. */
INLINE bool are_below_two(lane_numbers bits) {
#if LANES == 16
    return !_mm512_test_epi32_mask((__m512i)bits, _mm512_set1_epi32(1 << 30));
#elif LANES == 8
    return !_mm256_movemask_ps((__m256)_mm256_slli_epi32((__m256i)bits, 1));
#else
    return !((bits[0] | bits[1] | bits[2] | bits[3]) & 1 << 30);
#endif
}

/* Scales RUN_FRAMES samples by a gain. */
INLINE void scale_run(const float *source, float gain, float *target) {
    UNROLLED for (int i = 0; i < RUN_FRAMES; i += LANES) AT(target + i) = gain * AT(source + i);
}

/* Scales any number of samples by a gain. */
TARGET OUT_OF_LINE void scale_any(const float *source, float gain, float *target, int32_t frames) {
    int32_t i = 0;
    for (; i + RUN_FRAMES <= frames; i += RUN_FRAMES) scale_run(source + i, gain, target + i);
    for (; i < frames; i++) target[i] = gain * source[i];
}

TARGET static void scale(const float *source, float gain, float *target, int32_t frames) {
    if (LIKELY(frames == RUN_FRAMES))
        scale_run(source, gain, target);
    else
        scale_any(source, gain, target, frames);
}

TARGET static void mix(const float *const *inputs, const float *weights, int32_t count,
                       float *restrict sum, int32_t frames) {
    enum { WIDTH = LANES == 16 ? 4 : 8 };
    ptrdiff_t first = 0;
    for (; first + WIDTH * LANES <= frames; first += WIDTH * LANES) {
        vector totals[WIDTH] = {0};
        for (int32_t input = 0; input < count; input++)
            if (weights[input] != 0.0f)
                UNROLLED for (int k = 0; k < WIDTH; k++)
                    totals[k] += weights[input] * AT(inputs[input] + first + k * LANES);
        UNROLLED for (int k = 0; k < WIDTH; k++) AT(sum + first + k * LANES) = totals[k];
    }
    if (first == frames) return;
    memset(sum + first, 0, (size_t)(frames - first) * sizeof(float));
    for (int32_t input = 0; input < count; input++)
        if (weights[input] != 0.0f)
            for (ptrdiff_t i = first; i < frames; i++) sum[i] += weights[input] * inputs[input][i];
}

TARGET static void ramp(double start, double slope, double first, float *values, int32_t frames) {
    for (int32_t i = 0; i < frames; i++) values[i] = (float)(start + slope * (first + i));
}

INLINE bool run_is_below_two(const float *samples) {
    lane_numbers bits = {0};
    UNROLLED for (int i = 0; i < RUN_FRAMES; i += LANES) bits |= (lane_numbers)AT(samples + i);
    return are_below_two(bits);
}

/* Returns whether any number of samples are all finite. */
TARGET OUT_OF_LINE bool is_finite_any(const float *samples, int32_t frames) {
    int32_t i = 0;
    while (i + RUN_FRAMES <= frames && run_is_below_two(samples + i)) i += RUN_FRAMES;
    return peak_of(samples + i, frames - i) <= FLT_MAX;
}

TARGET static bool is_finite(const float *samples, int32_t frames) {
    return LIKELY(frames == RUN_FRAMES && run_is_below_two(samples)) ||
           is_finite_any(samples, frames);
}
