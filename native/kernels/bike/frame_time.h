/* Measures time in frames. Times are kept as frames, and only their differences become seconds.
 * Seconds since the start would round differently as a ride grows long, and that would decide
 * between equal gaps. */
#ifndef TREADLE_FRAME_TIME_H
#define TREADLE_FRAME_TIME_H

#include <stdint.h>

/* Holds the current time as a frame number, with the length of a frame in seconds. */
typedef struct frame_time {
    int64_t frame;
    double frame_s;
} frame_time;

static inline double seconds_since(int64_t frame, frame_time now) {
    return (double)(now.frame - frame) * now.frame_s;
}

#endif
