/* Implements the HRTF panner's inner loops. Each instruction set's .c file includes it: see
 * dsp/vectors.inc. */
#include "dsp/spectral/right_angle.inc"
#include "kernels/binaural/loops.h"

_Static_assert(TICK == 4 * RIGHT_ANGLE_LEAF_POINTS, "a transform has one pass");
enum { TICK_VECTORS = TICK / LANES, TICK_QUARTETS = TICK / QUARTET_POINTS };

/* Holds the points of one transform. It is small enough for the compiler to keep much of it in
 * registers. */
typedef struct work_space {
    _Alignas(TREADLE_STATE_ALIGNMENT) float real[TICK], imaginary[TICK];
} work_space;

INLINE split_complex points_of(work_space *work) {
    return (split_complex){work->real, work->imaginary};
}

/* Transforms a window of two ticks into its spectrum. */
INLINE void transform(split_complex window, spectrum *target) {
    work_space leaves;
    right_angle_pass(window, points_of(&leaves), TICK, 0, TICK, TICK, true);
    UNROLLED for (int k = 0; k < TICK_QUARTETS; k++)
        ((quartet *)target)[k] = bins_of_leaves(points_of(&leaves), TICK, k * QUARTET_POINTS);
}

TARGET static void make_filter(const treadle_hrtf *hrtf, const mixture *mix, spectrum *filter) {
    const ptrdiff_t both_ears = 2 * hrtf->taps;
    for (ptrdiff_t first = 0; first < both_ears; first += TICK) {
        vector taps[TICK_VECTORS] = {0}, padding[TICK_VECTORS] = {0};
        for (int32_t part = 0; part < mix->count; part++) {
            const float *response = hrtf->responses + both_ears * mix->points[part] + first;
            const float weight = mix->weights[part] * (1.0f / TICK); /* the transforms' gain */
            UNROLLED for (int k = 0; k < TICK_VECTORS; k++)
                taps[k] += weight * AT(response + k * LANES);
        }
        transform((split_complex){(float *)taps, (float *)padding}, filter++);
    }
}

/* Convolves the recent input with one ear's filter, and leaves the filtered tick in the imaginary
 * parts of `work`. */
INLINE void filter_windows(const convolution *self, const spectrum *filter, work_space *work) {
    UNROLLED for (int k = 0; k < TICK_QUARTETS; k++) {
        quartet sum = {0};
        for (int32_t age = 0, slot = self->newest; age < self->partitions; age++) {
            sum = plus_products(sum, (const quartet *)(self->windows + slot) + k,
                                (const quartet *)(filter + age) + k);
            slot = slot + 1 < self->partitions ? slot + 1 : 0;
        }
        leaves_of_bins(sum, points_of(work), TICK, k * QUARTET_POINTS);
    }
    right_angle_pass(points_of(work), points_of(work), TICK, 0, TICK, TICK, false);
}

TARGET static void convolve(const convolution *self, const float *window, float fraction,
                            float step, float *left, float *right) {
    transform((split_complex){(float *)window, (float *)window + TICK},
              self->windows + self->newest);
    for (int ear = 0; ear < 2; ear++) {
        float *output = ear ? right : left;
        work_space old, new;
        filter_windows(self, self->to + ear * self->partitions, &new);
        UNROLLED for (int i = 0; i < TICK; i += LANES) AT(output + i) = AT(new.imaginary + i);
        if (step == 0.0f) continue;
        filter_windows(self, self->from + ear * self->partitions, &old);
        UNROLLED for (int i = 0; i < TICK; i += LANES) {
            const vector was = AT(old.imaginary + i);
            const vector fractions = fraction + step * (LANE_NUMBERS + (float)i);
            AT(output + i) = was + fractions * (AT(output + i) - was);
        }
    }
}

/* Delays one tick by two tap lines, and crossfades from the first to the second. `same_frames`
 * saves loads, which are the limit here, when both read the same frames, as they mostly do. */
INLINE void delay_lines(const float *input, const tap_line *from, const tap_line *to,
                        float *restrict output, const int same_frames) {
    enum { WIDTH = 4 };
    const float *early = input - from->whole_frames, *late = input - to->whole_frames;
    for (int first = 0; first < TICK; first += WIDTH * LANES) {
        vector old[WIDTH] = {0}, new[WIDTH] = {0};
        UNROLLED for (int tap = 0; tap < HRTF_DELAY_TAPS; tap++) {
            UNROLLED for (int k = 0; k < WIDTH; k++) {
                const vector past = AT(early + first + k * LANES - tap);
                old[k] += from->taps[tap] * past;
                new[k] += to->taps[tap] * (same_frames ? past : AT(late + first + k * LANES - tap));
            }
        }
        UNROLLED for (int k = 0; k < WIDTH; k++) {
            const vector fractions = (LANE_NUMBERS + (float)(first + k * LANES)) * (1.0f / TICK);
            AT(output + first + k * LANES) = old[k] + fractions * (new[k] - old[k]);
        }
    }
}

TARGET static void delay(const float *input, const tap_line *from, const tap_line *to,
                         float *output) {
    if (from->whole_frames == to->whole_frames)
        delay_lines(input, from, to, output, 1);
    else
        delay_lines(input, from, to, output, 0);
}

const binaural_loops LOOPS(binaural_loops) = {make_filter, convolve, delay};
