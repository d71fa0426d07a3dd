/* Implements the convolver's inner loops. Each instruction set's .c file includes it: see
 * dsp/vectors.inc. */
#include "dsp/convolver/loops.h"
#include "dsp/spectral/right_angle.inc"

TARGET static void pass(split_complex from, split_complex to, int32_t points, int32_t block_points,
                        bool forward) {
    if (forward)
        right_angle_pass(from, to, points, 0, points, block_points, true);
    else
        right_angle_pass(from, to, points, 0, points, block_points, false);
}

/* Returns the place in the stack where the values of this bin begin, slot after slot. */
INLINE quartet *slots_at(const spectrum_stack *stack, size_t bin) {
    return (quartet *)stack->bins + bin / QUARTET_POINTS * stack->slots;
}

TARGET static void store_bins(split_complex from, split_complex work, const spectrum_stack *stack,
                              int32_t slot, int32_t first_bin, int32_t end_bin) {
    const spectrum_stack target = *stack;
    for (int32_t size = end_bin - first_bin; size > RIGHT_ANGLE_LEAF_POINTS; size /= 4, from = work)
        right_angle_pass(from, work, target.points, first_bin, end_bin, size, true);
    for (int32_t bin = first_bin; bin < end_bin; bin += QUARTET_POINTS)
        slots_at(&target, bin)[slot] = bins_of_leaves(work, target.points, bin);
}

TARGET static void multiply(const stack_product *products, int32_t count, const window_ages *ages,
                            split_complex work, split_complex to, int32_t first_bin,
                            int32_t end_bin) {
    const int32_t points = products->windows->points, slots = products->windows->slots;
    const int32_t first_age = ages->first_age, end_age = ages->end_age;
    int32_t first_slot = ages->newest_slot + first_age;
    if (first_slot >= slots) first_slot -= slots;
    for (int32_t bin = first_bin; bin < end_bin; bin += QUARTET_POINTS) {
        quartet sum = {0};
        for (const stack_product *product = products; product < products + count; product++) {
            const quartet *windows = slots_at(product->windows, bin);
            const quartet *partitions = slots_at(product->partitions, bin);
            for (ptrdiff_t age = first_age, slot = first_slot; age < end_age; age++) {
                sum = plus_products(sum, windows + slot, partitions + age);
                slot = slot + 1 < slots ? slot + 1 : 0;
            }
        }
        leaves_of_bins(sum, work, points, bin);
    }
    for (int32_t size = 4 * RIGHT_ANGLE_LEAF_POINTS; size <= end_bin - first_bin; size *= 4)
        right_angle_pass(work, size == end_bin - first_bin ? to : work, points, first_bin, end_bin,
                         size, false);
}

TARGET static void add_up(const float *const *parts, int32_t count, float *sum) {
    vector totals[DIRECT_TAPS / LANES] = {0};
    for (int32_t part = 0; part < count; part++)
        UNROLLED for (int i = 0; i < DIRECT_TAPS; i += LANES)
            totals[i / LANES] += AT(parts[part] + i);
    UNROLLED for (int i = 0; i < DIRECT_TAPS; i += LANES) AT(sum + i) = totals[i / LANES];
}

/* Adds the input, filtered by the direct taps, to `sum`. Taps a vector's width apart read the same
 * inputs for neighbouring outputs, so each load serves several. Loads are the limit here, as most
 * of them straddle two cache lines. */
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

const convolver_loops LOOPS(convolver_loops) = {pass, store_bins, multiply, add_up, add_filtered};
