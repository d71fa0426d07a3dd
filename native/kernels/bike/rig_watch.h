/* Tells a rig that has died from one that has nothing new to say.
 *
 * Only a rig that has shown that it talks regardless can be missed: by a heartbeat, by repeating a
 * speed, or by a speed that wavers on a steady clock. A rise or a fall alone shows nothing, since
 * a rig that sends only changes sends those at its frame rate too. */
#ifndef TREADLE_BIKE_RIG_WATCH_H
#define TREADLE_BIKE_RIG_WATCH_H

#include "dsp/units.h"
#include "kernels/bike/arrivals.h"

typedef struct rig_watch {
    double heard_s, beat_s, speed_s, speed_gap_s;
    double expected_gap_s;
    float last_change;
    int32_t repeats, reversals;
    bool beating, streaming, lost;
} rig_watch;

enum { STREAM_REPEATS = 3, STREAM_REVERSALS = 20, MISSED_MESSAGES = 3 };
#define SLOWEST_REPEAT_S 2.0
#define SLOWEST_WAVER_S 0.25

static inline void rig_heard(rig_watch *self, double now_s) {
    self->heard_s = now_s;
    self->lost = false;
}

static inline void rig_beat(rig_watch *self, double now_s) {
    const double gap_s = now_s - self->beat_s;
    /* Until the second beat its pace is unknown, and may be as slow as one a second. */
    self->expected_gap_s = self->beating ? gap_s : 1.0;
    self->beat_s = now_s;
    self->beating = true;
    rig_heard(self, now_s);
}

static inline void rig_sent_speed(rig_watch *self, double now_s, float change) {
    const double gap_s = now_s - self->speed_s;
    const bool steady = gap_s < SLOWEST_WAVER_S && gap_s < 3.0 * self->speed_gap_s;
    self->repeats = change == 0.0f && gap_s < SLOWEST_REPEAT_S ? self->repeats + 1 : 0;
    self->reversals = steady ? self->reversals + (change * self->last_change < 0.0f) : 0;
    if (self->repeats >= STREAM_REPEATS || self->reversals >= STREAM_REVERSALS) {
        self->streaming = true;
        if (!self->beating) self->expected_gap_s = gap_s;
    }
    self->last_change = change;
    self->speed_s = now_s;
    self->speed_gap_s = gap_s;
}

/* True once, at the moment of loss. The rig that comes next may be of another kind. */
static inline bool rig_goes_missing(rig_watch *self, double now_s, double timeout_s) {
    if (!(self->beating || self->streaming) || timeout_s <= 0.0) return false;
    const double quiet_s = now_s - self->heard_s;
    if (quiet_s < timeout_s || quiet_s < MISSED_MESSAGES * self->expected_gap_s) return false;
    *self = (rig_watch){.lost = true};
    return true;
}

#endif
