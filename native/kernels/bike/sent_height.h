/* Smooths the ground height that a game sends. Its frames are joined by straight lines, or the
 * frame rate would be felt as a buzz. */
#ifndef TREADLE_BIKE_SENT_HEIGHT_H
#define TREADLE_BIKE_SENT_HEIGHT_H

#include "dsp/units.h"
#include "kernels/bike/set_detector.h"
#include "kernels/bike/frame_time.h"

/* Holds the smoothed height, and its step in each frame towards the one that was sent last. */
typedef struct sent_height {
    set_detector messages;
    int64_t sent_frame;
    float height, step;
} sent_height;

/* A height that comes later than this after the last is an edge, and is reached quickly. */
#define MAX_GAME_FRAME_S 0.05
#define EDGE_S 0.003

/* Returns a smoother that rests at this height. */
static inline sent_height sent_height_from(float height) {
    return (sent_height){.messages = {.value = height}, .sent_frame = INT32_MIN, .height = height};
}

/* Moves the smoothed height a frame towards the sent one, at a pace that takes as long as the gap
 * between the last two messages. */
static inline void sent_height_follow(sent_height *self, const treadle_parameter *sent, int32_t i,
                                      frame_time now) {
    const float left = sent->values[i] - self->height;
    if (detect_set(&self->messages, sent, i).touched) {
        const double gap_s = seconds_since(self->sent_frame, now);
        const double glide_s = gap_s < MAX_GAME_FRAME_S ? gap_s : EDGE_S;
        self->step = fabsf(left) * (float)(now.frame_s / glide_s);
        self->sent_frame = now.frame;
    }
    self->height += clamp(left, -self->step, self->step);
}

#endif
