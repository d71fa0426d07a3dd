/* Tells a rig that has died from one that has nothing new to say.
 *
 * Only a rig that has shown that it talks regardless can be missed: by a heartbeat, by repeating a
 * speed, or by a speed that wavers on a steady clock. A rise or a fall alone shows nothing, since
 * a rig that sends only changes sends those at its frame rate too. */
#ifndef TREADLE_SENDER_TIMEOUT_H
#define TREADLE_SENDER_TIMEOUT_H

#include <stdbool.h>

#include "kernels/bike/frame_time.h"

typedef struct rig_watch {
    int64_t heard_frame, beat_frame, speed_frame;
    double speed_gap_s, expected_gap_s;
    float last_change;
    int32_t repeats, reversals;
    bool beating, streaming, lost;
} rig_watch;

enum { STREAM_REPEATS = 3, STREAM_REVERSALS = 20, MISSED_MESSAGES = 3 };
#define SLOWEST_REPEAT_S 2.0
#define SLOWEST_WAVER_S 0.25

static inline void rig_heard(rig_watch *self, moment now) {
    self->heard_frame = now.frame;
    self->lost = false;
}

static inline void rig_beat(rig_watch *self, moment now) {
    const double gap_s = seconds_since(self->beat_frame, now);
    /* Until the second beat its pace is unknown, and may be as slow as one a second. */
    self->expected_gap_s = self->beating ? gap_s : 1.0;
    self->beat_frame = now.frame;
    self->beating = true;
    rig_heard(self, now);
}

static inline void rig_sent_speed(rig_watch *self, moment now, float change) {
    const double gap_s = seconds_since(self->speed_frame, now);
    const bool steady = gap_s < SLOWEST_WAVER_S && gap_s < MISSED_MESSAGES * self->speed_gap_s;
    self->repeats = change == 0.0f && gap_s < SLOWEST_REPEAT_S ? self->repeats + 1 : 0;
    self->reversals = steady ? self->reversals + (change * self->last_change < 0.0f) : 0;
    if (self->repeats >= STREAM_REPEATS || self->reversals >= STREAM_REVERSALS) {
        self->streaming = true;
        if (!self->beating) self->expected_gap_s = gap_s;
    }
    self->last_change = change;
    self->speed_frame = now.frame;
    self->speed_gap_s = gap_s;
}

/* True once, at the moment of loss. The rig that comes next may be of another kind. */
static inline bool rig_goes_missing(rig_watch *self, moment now, double timeout_s) {
    if (!(self->beating || self->streaming) || timeout_s <= 0.0) return false;
    const double quiet_s = seconds_since(self->heard_frame, now);
    if (quiet_s < timeout_s || quiet_s < MISSED_MESSAGES * self->expected_gap_s) return false;
    *self = (rig_watch){.lost = true};
    return true;
}

#endif
