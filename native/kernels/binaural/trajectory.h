/* Follows a source around the head, and says what each ear should get from there. */
#ifndef TREADLE_TRAJECTORY_H
#define TREADLE_TRAJECTORY_H

#include <stdbool.h>

#include "kernels/binaural/loops.h"
#include "kernels/binaural/space.h"

typedef struct placement {
    mixture mix;
    float delays_frames[2], gains[2];
} placement;

enum { SMOOTHED_MOVES = 4 };

/* What the ears get is smoothed, and not the position. That rounds off the corners between a set's
 * directions too, and there is no long way round to take. */
typedef struct course {
    placement latest[SMOOTHED_MOVES];
    point direction;
    float distance_m;
    int32_t newest, moves_left, triangle;
    bool begun;
} course;

/* [audio] One move toward a place in the head's axes; the first goes all the way. Returns false,
 * and leaves `next` alone, if it is there already. */
bool course_advance(course *self, const treadle_hrtf *hrtf, point direction, float distance_m,
                    placement *next);

#endif
