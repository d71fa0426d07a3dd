/* The height that a game sends. Its frames are joined by straight lines, or the frame rate would
 * be felt as a buzz. */
#ifndef TREADLE_BIKE_SENT_HEIGHT_H
#define TREADLE_BIKE_SENT_HEIGHT_H

#include "dsp/units.h"
#include "kernels/bike/set_detector.h"
#include "kernels/bike/frame_time.h"

typedef struct sent_height {
    arrivals messages;
    int64_t sent_frame;
    float height, step;
} sent_height;

/* A height that comes later than this after the last is an edge, and is reached quickly. */
#define SLOWEST_GAME_FRAME_S 0.05
#define EDGE_S 0.003

static inline sent_height sent_height_from(float height) {
    return (sent_height){.messages = {.value = height}, .sent_frame = INT32_MIN, .height = height};
}

static inline void sent_height_follow(sent_height *self, const treadle_parameter *sent, int32_t i,
                                      moment now) {
    const float left = sent->values[i] - self->height;
    if (arrival_at(&self->messages, sent, i).touched) {
        const double gap_s = seconds_since(self->sent_frame, now);
        const double glide_s = gap_s < SLOWEST_GAME_FRAME_S ? gap_s : EDGE_S;
        self->step = fabsf(left) * (float)(now.frame_s / glide_s);
        self->sent_frame = now.frame;
    }
    self->height += clamp(left, -self->step, self->step);
}

#endif
