/* Tracks a source around the head, and works out what each ear should get from there. */
#ifndef TREADLE_TRAJECTORY_H
#define TREADLE_TRAJECTORY_H

#include <stdbool.h>

#include "kernels/binaural/loops.h"
#include "kernels/binaural/space.h"

/* Holds what the ears get from one position: a mixture of responses, and each ear's delay and
 * gain. */
typedef struct placement {
    mixture mix;
    float delays_frames[2], gains[2];
} placement;

enum { SMOOTHED_MOVES = 4 };

/* Holds a source's latest placements, in order to smooth them. Smoothing what the ears get, and not
 * the position, rounds off the corners between a set's directions too, and there is no long way
 * round to take. */
typedef struct trajectory {
    placement latest[SMOOTHED_MOVES];
    point direction;
    float distance_m;
    int32_t newest, moves_left, triangle;
    bool begun;
} trajectory;

/* [audio] Makes one move toward a position in the head's axes, and writes the smoothed placement to
 * `next`. The first move goes all the way. Returns false, and leaves `next` alone, if the source is
 * there already. */
bool trajectory_advance(trajectory *self, const treadle_hrtf *hrtf, point direction,
                        float distance_m, placement *next);

#endif
