/* Times are kept as frames, and only their differences become seconds. Seconds since the start
 * would round differently as a ride grows long, and that would decide between equal gaps. */
#ifndef TREADLE_FRAME_TIME_H
#define TREADLE_FRAME_TIME_H

#include <stdint.h>

typedef struct moment {
    int64_t frame;
    double frame_s;
} moment;

static inline double seconds_since(int64_t frame, moment now) {
    return (double)(now.frame - frame) * now.frame_s;
}

#endif
