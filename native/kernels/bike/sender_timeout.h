/* Tells a sender (an exercise rig or a game) that has died from one that has nothing new to send.
 *
 * Only a sender that has shown that it sends regardless can time out: by a heartbeat, by repeating
 * a speed, or by a speed that wavers on a steady clock. A rise or a fall alone shows nothing, since
 * one that sends only changes sends those at its frame rate too. */
#ifndef TREADLE_SENDER_TIMEOUT_H
#define TREADLE_SENDER_TIMEOUT_H

#include <stdbool.h>

#include "kernels/bike/frame_time.h"

/* Holds when the sender was last heard from, and the evidence that it sends regularly. */
typedef struct sender_timeout {
    int64_t heard_frame, beat_frame, speed_frame;
    double speed_gap_s, expected_gap_s;
    float last_change;
    int32_t repeats, reversals;
    bool beating, streaming, lost;
} sender_timeout;

enum { STREAM_REPEATS = 3, STREAM_REVERSALS = 20, MISSED_MESSAGES = 3 };
#define MAX_REPEAT_GAP_S 2.0
#define MAX_WAVER_GAP_S 0.25

/* Records that the sender is alive now. */
static inline void sender_heard(sender_timeout *self, frame_time now) {
    self->heard_frame = now.frame;
    self->lost = false;
}

/* Records a heartbeat, and expects the next one after the same gap. */
static inline void sender_beat(sender_timeout *self, frame_time now) {
    const double gap_s = seconds_since(self->beat_frame, now);
    /* Until the second beat its pace is unknown, and may be as slow as one a second. */
    self->expected_gap_s = self->beating ? gap_s : 1.0;
    self->beat_frame = now.frame;
    self->beating = true;
    sender_heard(self, now);
}

/* Records a speed message, and judges from its timing and its change whether the sender streams its
 * speed regularly. */
static inline void sender_sent_speed(sender_timeout *self, frame_time now, float change) {
    const double gap_s = seconds_since(self->speed_frame, now);
    const bool steady = gap_s < MAX_WAVER_GAP_S && gap_s < MISSED_MESSAGES * self->speed_gap_s;
    self->repeats = change == 0.0f && gap_s < MAX_REPEAT_GAP_S ? self->repeats + 1 : 0;
    self->reversals = steady ? self->reversals + (change * self->last_change < 0.0f) : 0;
    if (self->repeats >= STREAM_REPEATS || self->reversals >= STREAM_REVERSALS) {
        self->streaming = true;
        if (!self->beating) self->expected_gap_s = gap_s;
    }
    self->last_change = change;
    self->speed_frame = now.frame;
    self->speed_gap_s = gap_s;
}

/* Returns true, once, when a regular sender has been silent for too long. It then forgets that
 * sender's habits, as the next one may be of another kind. */
static inline bool sender_times_out(sender_timeout *self, frame_time now, double timeout_s) {
    if (!(self->beating || self->streaming) || timeout_s <= 0.0) return false;
    const double quiet_s = seconds_since(self->heard_frame, now);
    if (quiet_s < timeout_s || quiet_s < MISSED_MESSAGES * self->expected_gap_s) return false;
    *self = (sender_timeout){.lost = true};
    return true;
}

#endif
