/* Follows a source around the head, and says what each ear should get from there. */
#ifndef TREADLE_BINAURAL_COURSE_H
#define TREADLE_BINAURAL_COURSE_H

#include <stdbool.h>

#include "kernels/binaural/loops.h"
#include "kernels/binaural/space.h"

typedef struct placement {
    mixture mix;
    float delays_frames[2], gains[2];
} placement;

/* Directions are smoothed as vectors, so a source takes the short way round, and over a pole. */
typedef struct bearing {
    point direction;
    float distance_m;
} bearing;

typedef struct course {
    bearing rough, smooth;
    float smoothing;
    int32_t triangle;
    bool begun;
} course;

/* [control] */
course course_for(double rate_hz);
/* [audio] One move toward `target`, in the head's axes; the first goes all the way. Returns false,
 * and leaves `next` alone, if it is there already. */
bool course_advance(course *self, const treadle_hrtf *hrtf, bearing target, placement *next);

#endif
