/* The body of each file beside it, which first defines LANES, TARGET and LOOPS. */
#include "dsp/spectral/loops.h"
#include "dsp/spectral/vectors.inc"
#include "kernels/binaural/loops.h"
#include "kernels/binaural/transform.inc"

enum { TICK_VECTORS = TICK / LANES };

#define NUMBER(i) (float)(i)
#define LANE_NUMBERS ((vector){EACH_LANE(NUMBER)})

INLINE complex_vector bins_of(const spectrum *source, int k) {
    return (complex_vector){AT(source->real + k * LANES), AT(source->imaginary + k * LANES)};
}

INLINE void set_bins(spectrum *target, int k, complex_vector bins) {
    store((split_complex){target->real, target->imaginary}, k * LANES, bins);
}

TARGET static void make_filter(const treadle_hrtf *hrtf, const mixture *mix, spectrum *filter) {
    const ptrdiff_t taps = hrtf->taps;
    for (ptrdiff_t first = 0; first < taps; first += TICK, filter++) {
        complex_vector z[VECTORS];
        UNROLLED for (int k = 0; k < VECTORS; k++) z[k] = (complex_vector){{0}, {0}};
        for (int32_t part = 0; part < mix->count; part++) {
            const float *left = hrtf->responses + 2 * taps * mix->points[part] + first;
            const float weight = mix->weights[part] * (1.0f / WINDOW);
            UNROLLED for (int k = 0; k < TICK_VECTORS; k++) {
                z[k].real += weight * AT(left + k * LANES);
                z[k].imaginary += weight * AT(left + taps + k * LANES);
            }
        }
        forward(z);
        UNROLLED for (int k = 0; k < VECTORS; k++) set_bins(filter, k, z[k]);
    }
}

INLINE complex_vector plus_product(complex_vector sum, complex_vector a, complex_vector b) {
    return (complex_vector){sum.real + a.real * b.real - a.imaginary * b.imaginary,
                            sum.imaginary + a.real * b.imaginary + a.imaginary * b.real};
}

/* A few bins at a time, so that their sums stay in registers. */
INLINE void filter_windows(const convolution *self, spectrum *old, spectrum *new, const int both) {
    enum { WIDTH = LANES == 16 ? 4 : 2 };
    for (int first = 0; first < VECTORS; first += WIDTH) {
        complex_vector from[WIDTH] = {0}, to[WIDTH] = {0};
        for (int32_t age = 0, slot = self->newest; age < self->partitions; age++) {
            UNROLLED for (int k = 0; k < WIDTH; k++) {
                const complex_vector x = bins_of(self->windows + slot, first + k);
                to[k] = plus_product(to[k], x, bins_of(self->to + age, first + k));
                if (both) from[k] = plus_product(from[k], x, bins_of(self->from + age, first + k));
            }
            slot = slot + 1 < self->partitions ? slot + 1 : 0;
        }
        UNROLLED for (int k = 0; k < WIDTH; k++) {
            set_bins(new, first + k, to[k]);
            if (both) set_bins(old, first + k, from[k]);
        }
    }
}

TARGET static void convolve(const convolution *self, const float *window, float share, float step,
                            float *left, float *right) {
    const split_complex ears = {left, right};
    complex_vector z[VECTORS];
    _Alignas(TREADLE_STATE_ALIGNMENT) spectrum old, new;
    UNROLLED for (int k = 0; k < VECTORS; k++) z[k] = (complex_vector){AT(window + k * LANES), {0}};
    forward(z);
    UNROLLED for (int k = 0; k < VECTORS; k++) set_bins(self->windows + self->newest, k, z[k]);
    if (step == 0.0f)
        filter_windows(self, &old, &new, 0);
    else
        filter_windows(self, &old, &new, 1);
    UNROLLED for (int k = 0; k < VECTORS; k++) z[k] = bins_of(&new, k);
    inverse(z); /* its first half has wrapped round */
    UNROLLED for (int k = 0; k < TICK_VECTORS; k++) store(ears, k * LANES, z[TICK_VECTORS + k]);
    if (step == 0.0f) return;
    UNROLLED for (int k = 0; k < VECTORS; k++) z[k] = bins_of(&old, k);
    inverse(z);
    UNROLLED for (int k = 0; k < TICK_VECTORS; k++) {
        const vector shares = share + step * (LANE_NUMBERS + (float)(k * LANES));
        const complex_vector was = z[TICK_VECTORS + k], change = minus(load(ears, k * LANES), was);
        store(ears, k * LANES,
              (complex_vector){was.real + shares * change.real,
                               was.imaginary + shares * change.imaginary});
    }
}

/* Most of the time both lines read the same frames, and loads are the limit here. */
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
            const vector shares = (LANE_NUMBERS + (float)(first + k * LANES)) * (1.0f / TICK);
            AT(output + first + k * LANES) = old[k] + shares * (new[k] - old[k]);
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

const binaural_loops LOOPS = {make_filter, convolve, delay};
