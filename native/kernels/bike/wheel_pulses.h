/* Measures speed from the clicks of a reed switch or a coil on a microphone input. */
#ifndef TREADLE_BIKE_WHEEL_PULSES_H
#define TREADLE_BIKE_WHEEL_PULSES_H

#include <stdbool.h>

#include "dsp/units.h"
#include "kernels/bike/frame_time.h"

/* Holds the timing of the latest wheel pulses, and whether they are even enough to be trusted. */
typedef struct wheel_pulses {
    int64_t pulse_frame, loud_frame;
    double gap_s; /* a gap of 0: the wheel stands still */
    bool started, trusted;
} wheel_pulses;

#define MAX_PULSED_MPS 30.0
#define MIN_PULSED_MPS 0.5
#define QUIET_BEFORE_PULSE_S 0.002
/* A switch bounces, and clicks again as it opens. */
#define DEBOUNCE_GAP_FRACTION 0.3
#define EVEN_GAP_TOLERANCE 0.25

/* Looks for a wheel pulse in one sample, and measures the gap since the last. `spacing_m` is the
 * distance that the bike rolls between pulses. */
static inline void pulses_detect(wheel_pulses *self, float sample, float threshold, frame_time now,
                                 double spacing_m) {
    if (!(fabsf(sample) > threshold)) return;
    const double gap_s = seconds_since(self->pulse_frame, now);
    const double quiet_s = seconds_since(self->loud_frame, now);
    self->loud_frame = now.frame;
    if (self->started) {
        if (quiet_s < QUIET_BEFORE_PULSE_S || gap_s * MAX_PULSED_MPS < spacing_m) return;
        if (gap_s < DEBOUNCE_GAP_FRACTION * self->gap_s) return;
        /* Two like gaps in a row, so that a knock on an open microphone is not a wheel. */
        self->trusted |= fabs(gap_s - self->gap_s) < EVEN_GAP_TOLERANCE * self->gap_s;
        self->gap_s = gap_s * MIN_PULSED_MPS < spacing_m ? gap_s : 0.0;
    }
    self->started = true;
    self->pulse_frame = now.frame;
}

/* Returns the speed that the pulses show. A late pulse means a slower wheel, and a missed one a
 * wheel that has stopped. */
static inline double pulses_speed_mps(const wheel_pulses *self, frame_time now, double spacing_m) {
    const double waited_s = seconds_since(self->pulse_frame, now);
    if (waited_s >= 2.0 * self->gap_s) return 0.0;
    return spacing_m / (waited_s > self->gap_s ? waited_s : self->gap_s);
}

#endif
