#include "engine/protection.h"

#include <string.h>

#include "dsp/units.h"

/* Just under -1 dBFS, so that rounding to 16 bits cannot cross it. */
static const double HEADPHONE_CEILING = 0.8912;
/* Keeps one absurd sample from holding a limiter down for long. */
static const float LARGEST_SAMPLE = 1000.0f;
/* Room for the overshoot of the two filters that follow the shaker's limiter. */
static const double SHAKER_HEADROOM = 0.85;
static const double SHAKER_OVERDRIVE = 2.0;
static const double SHAKER_HEATING_S = 2.0;

static void limiter_init(limiter *self, double hold_s, double release_s, double rate_hz) {
    *self = (limiter){.release = 1.0 - smoothing(release_s, rate_hz),
                      .hold_frames = (int32_t)(hold_s * rate_hz)};
}

/* The attack is instant, since looking ahead would add latency. The hold outlasts a cycle of the
 * lowest tone, so a steady overload is turned down and not distorted. */
static double limiter_gain(limiter *self, double magnitude, double ceiling) {
    if (magnitude >= 0.99 * self->peak)
        self->held_frames = self->hold_frames;
    else if (self->held_frames > 0)
        self->held_frames--;
    else
        self->peak *= self->release;
    if (magnitude > self->peak) self->peak = magnitude;
    return self->peak > ceiling ? ceiling / self->peak : 1.0;
}

void fader_move(fader *self, int audible, int64_t frames) {
    if (frames < 1) self->position = audible ? 1.0 : 0.0;
    self->step = (audible ? 1.0 : -1.0) / (double)(frames > 1 ? frames : 1);
}

static double fader_gain(fader *self) {
    double position = self->position + self->step;
    self->position = position = position < 1e-9 ? 0.0 : position > 1.0 ? 1.0 : position;
    return position * position * (3.0 - 2.0 * position);
}

void headphone_protection_init(headphone_protection *self, double rate_hz) {
    limiter_init(&self->ceiling, 0.03, 0.15, rate_hz);
    self->fade = (fader){.position = 1.0};
}

int32_t protect_headphones(headphone_protection *self, float *left, float *right, int32_t frames) {
    int32_t limited = 0;
    for (int32_t i = 0; i < frames; i++) {
        float l = tame(left[i], LARGEST_SAMPLE), r = tame(right[i], LARGEST_SAMPLE);
        double gain = limiter_gain(&self->ceiling, larger(fabsf(l), fabsf(r)), HEADPHONE_CEILING);
        limited += gain < 1.0;
        gain *= fader_gain(&self->fade);
        left[i] = (float)(l * gain);
        right[i] = (float)(r * gain);
    }
    return limited;
}

void shaker_protection_init(shaker_protection *self, double rate_hz) {
    *self = (shaker_protection){.rate_hz = rate_hz};
    limiter_init(&self->overdrive, 0.1, 0.3, rate_hz);
    limiter_init(&self->ceiling, 0.1, 0.3, rate_hz);
    self->power_smoothing = smoothing(SHAKER_HEATING_S, rate_hz);
    filter_tune(&self->offset_remover, 2.0, butterworth_q(2, 0), rate_hz);
    shaker_set_limits(self, (shaker_limits){15.0f, 200.0f, -1.0f, -12.0f});
}

void shaker_set_limits(shaker_protection *self, shaker_limits asked) {
    if (memcmp(&asked, &self->limits, sizeof asked) == 0) return;
    self->limits = asked;
    /* These bounds hold whatever a patch declares. */
    double low_hz = clamp(asked.low_hz, 5.0f, 60.0f), high_hz = clamp(asked.high_hz, 60.0f, 300.0f);
    self->peak_limit = db_to_gain(clamp(asked.ceiling_db, -60.0f, -1.0f));
    self->power_limit = db_to_gain(2.0f * clamp(asked.power_limit_db, -60.0f, -6.0f));
    for (int i = 0; i < SHAKER_HIGHPASS_SECTIONS; i++)
        filter_tune(&self->highpass[i], low_hz, butterworth_q(2 * SHAKER_HIGHPASS_SECTIONS, i),
                    self->rate_hz);
    for (int i = 0; i < SHAKER_LOWPASS_SECTIONS; i++)
        filter_tune(&self->lowpass[i], high_hz, butterworth_q(2 * SHAKER_LOWPASS_SECTIONS, i),
                    self->rate_hz);
    filter_tune(&self->edge_smoother, 2.0 * high_hz, butterworth_q(2, 0), self->rate_hz);
}

void protect_shaker(shaker_protection *self, float *samples, int32_t frames) {
    for (int32_t i = 0; i < frames; i++) {
        double x = tame(samples[i], LARGEST_SAMPLE);
        /* Gross overloads are turned down before the band filter, which then removes the edges. */
        x *= limiter_gain(&self->overdrive, fabs(x), SHAKER_OVERDRIVE);
        for (int k = 0; k < SHAKER_HIGHPASS_SECTIONS; k++) x = filter_high(&self->highpass[k], x);
        for (int k = 0; k < SHAKER_LOWPASS_SECTIONS; k++) x = filter_low(&self->lowpass[k], x);
        x *= limiter_gain(&self->ceiling, fabs(x), SHAKER_HEADROOM * self->peak_limit);
        self->power += self->power_smoothing * (x * x - self->power);
        if (self->power > self->power_limit) x *= sqrt(self->power_limit / self->power);
        /* A gain that moves makes edges and a little offset of its own. */
        x = filter_high(&self->offset_remover, filter_low(&self->edge_smoother, x));
        samples[i] = tame((float)(x * fader_gain(&self->fade)), (float)self->peak_limit);
    }
}
