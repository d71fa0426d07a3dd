/* Implements a second-order state-variable filter by the trapezoidal rule. It stays accurate at a
 * few hertz and can be retuned while it runs. */
#ifndef TREADLE_FILTER_H
#define TREADLE_FILTER_H

#include "dsp/units.h"

/* Holds the coefficients and the two integrator states of a state-variable filter. */
typedef struct filter {
    double warped, damping, scale;
    double band_memory, low_memory;
} filter;

/* Returns the Q of one second-order section of a Butterworth filter of this order. */
static inline double butterworth_q(int order, int section) {
    return 0.5 / cos(PI * (2 * section + 1) / (2.0 * order));
}

/* Sets the filter's cutoff and Q, and keeps its state. The cutoff stops at 49% of the rate. */
static inline void filter_tune(filter *self, double cutoff_hz, double q, double rate_hz) {
    self->warped = tan(PI * fmin(cutoff_hz / rate_hz, 0.49));
    self->damping = 1.0 / q;
    self->scale = 1.0 / (1.0 + self->warped * (self->warped + self->damping));
}

/* Holds one frame of a filter's low-pass, band-pass and high-pass outputs. */
typedef struct filter_outputs {
    double low, band, high;
} filter_outputs;

/* Filters one sample, and returns all three outputs. */
static inline filter_outputs filter_run(filter *self, double x) {
    /* Every result comes straight from `drive`, so that a frame waits on few operations. */
    const double drive =
        (x - self->low_memory) - (self->damping + self->warped) * self->band_memory;
    const double to_band = self->warped * self->scale, to_low = self->warped * to_band;
    const double carried = self->warped * self->band_memory;
    const double high = self->scale * drive, band = self->band_memory + to_band * drive;
    const double low = (self->low_memory + carried) + to_low * drive;
    self->band_memory += 2.0 * to_band * drive;
    self->low_memory = (self->low_memory + 2.0 * carried) + 2.0 * to_low * drive;
    return (filter_outputs){low, band, high};
}

/* Each of these filters one sample, and returns only the low-pass or the high-pass output. */
static inline double filter_low(filter *self, double x) { return filter_run(self, x).low; }
static inline double filter_high(filter *self, double x) { return filter_run(self, x).high; }

#endif
