/* Defines a transform for convolutions, which need their bins in no particular order.
 *
 * 2N real samples are N complex points: the older half real and the newer imaginary. As a
 * polynomial, they are taken modulo x^N - i, and that is split again and again into its factors.
 * Products of the N remainders are a convolution whose first half has wrapped round, and whose
 * second, the imaginary parts, is what overlap-save keeps (Crandall's right-angle convolution).
 * Beside the usual FFT of a real signal, nothing has to be paired, sorted or untangled.
 *
 * The factors form a tree, numbered from 1 at the root, with 2m and 2m + 1 under m. The points from
 * `at` on, in a block of `size`, are at node (N + at) / size, so one table serves every N. */
#ifndef TREADLE_RIGHT_ANGLE_H
#define TREADLE_RIGHT_ANGLE_H

#include "treadle_plugin.h"

enum {
    RIGHT_ANGLE_MAX_POINTS = 16384,
    /* Passes cut blocks down to this size, and the rest is done within vectors. */
    RIGHT_ANGLE_LEAF_POINTS = 16,
    RIGHT_ANGLE_ROW_NODES = 16
};

/* Holds a fourth root for each of some consecutive nodes, to the powers 1, 2 and 3. */
typedef struct right_angle_row {
    struct {
        float real[RIGHT_ANGLE_ROW_NODES], imaginary[RIGHT_ANGLE_ROW_NODES];
    } powers[3];
} right_angle_row;

/* This table of every node's roots is filled as the module loads. */
extern right_angle_row right_angle_roots[RIGHT_ANGLE_MAX_POINTS / 2 / RIGHT_ANGLE_ROW_NODES];

#endif
