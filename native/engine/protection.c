#include "engine/protection.h"

#include <string.h>

#include "dsp/units.h"

/* Just under -1 dBFS, so that rounding to 16 bits cannot cross it. */
static const double HEADPHONE_CEILING = 0.8912;
/* Keeps one absurd sample from holding a limiter down for long. */
static const float MAX_SAMPLE = 1000.0f;
/* Room for the overshoot of the two filters that follow the shaker's limiter. */
static const double SHAKER_HEADROOM = 0.85;
static const double SHAKER_OVERDRIVE = 2.0;
static const double SHAKER_HEATING_S = 2.0;
static const double HEADPHONE_HOLD_S = 0.03, HEADPHONE_RELEASE_S = 0.15;
static const double SHAKER_HOLD_S = 0.1, SHAKER_RELEASE_S = 0.3, SHAKER_OFFSET_HZ = 2.0;

static void limiter_init(limiter *self, double hold_s, double release_s, double rate_hz) {
    *self = (limiter){.release = 1.0 - smoothing(release_s, rate_hz),
                      .hold_frames = (int32_t)(hold_s * rate_hz)};
}

/* Returns the gain for one sample. The attack is instant, since looking ahead would add latency.
 * The hold outlasts a cycle of the lowest tone, so that a steady overload is turned down and not
 * distorted. */
static inline double limiter_gain(limiter *self, double magnitude, double ceiling) {
    if (magnitude <= ceiling && self->peak <= ceiling) return 1.0;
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

static void fade(fader *self, float *samples, float *more_samples, int32_t frames) {
    if (self->position == 1.0 && self->step >= 0.0) return;
    for (int32_t i = 0; i < frames; i++) {
        double position = self->position + self->step;
        self->position = position = position < 1e-9 ? 0.0 : position > 1.0 ? 1.0 : position;
        const float gain = (float)(position * position * (3.0 - 2.0 * position));
        samples[i] *= gain;
        if (more_samples) more_samples[i] *= gain;
    }
}

void headphone_protection_init(headphone_protection *self, double rate_hz) {
    limiter_init(&self->ceiling, HEADPHONE_HOLD_S, HEADPHONE_RELEASE_S, rate_hz);
    self->fade = (fader){.position = 1.0};
}

int32_t protect_headphones(headphone_protection *self, float *left, float *right, int32_t frames) {
    if (self->ceiling.peak <= HEADPHONE_CEILING && peak_of(left, frames) <= HEADPHONE_CEILING &&
        peak_of(right, frames) <= HEADPHONE_CEILING) {
        fade(&self->fade, left, right, frames);
        return 0;
    }
    int32_t limited = 0;
    for (int32_t i = 0; i < frames; i++) left[i] = clamp_finite(left[i], MAX_SAMPLE);
    for (int32_t i = 0; i < frames; i++) right[i] = clamp_finite(right[i], MAX_SAMPLE);
    limiter local = self->ceiling;
    for (int32_t i = 0; i < frames; i++) {
        const float magnitude = larger(fabsf(left[i]), fabsf(right[i]));
        const double gain = limiter_gain(&local, magnitude, HEADPHONE_CEILING);
        if (gain == 1.0) continue;
        limited++;
        left[i] = (float)(left[i] * gain);
        right[i] = (float)(right[i] * gain);
    }
    self->ceiling = local;
    fade(&self->fade, left, right, frames);
    return limited;
}

void shaker_protection_init(shaker_protection *self, double rate_hz) {
    *self = (shaker_protection){.rate_hz = rate_hz};
    limiter_init(&self->overdrive, SHAKER_HOLD_S, SHAKER_RELEASE_S, rate_hz);
    limiter_init(&self->ceiling, SHAKER_HOLD_S, SHAKER_RELEASE_S, rate_hz);
    self->power_smoothing = smoothing(SHAKER_HEATING_S, rate_hz);
    filter_tune(&self->offset_remover, SHAKER_OFFSET_HZ, butterworth_q(2, 0), rate_hz);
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

/* Runs a limiter over the samples. Each stage of the chain is a loop of its own, on local copies,
 * because one loop over the whole chain waits on itself and takes three times as long. */
static void limit(limiter *state, double *x, int32_t frames, double ceiling) {
    limiter local = *state;
    for (int32_t i = 0; i < frames; i++) x[i] *= limiter_gain(&local, fabs(x[i]), ceiling);
    *state = local;
}

static inline void filter_pair(filter *first, bool first_high, filter *second, bool second_high,
                               double *x, int32_t frames) {
    filter a = *first, b = *second;
    for (int32_t i = 0; i < frames; i++) {
        const double between = first_high ? filter_high(&a, x[i]) : filter_low(&a, x[i]);
        x[i] = second_high ? filter_high(&b, between) : filter_low(&b, between);
    }
    *first = a;
    *second = b;
}

static void limit_power(shaker_protection *self, double *x, int32_t frames) {
    double power = self->power;
    for (int32_t i = 0; i < frames; i++) {
        power = power * (1.0 - self->power_smoothing) + self->power_smoothing * x[i] * x[i];
        if (power > self->power_limit) x[i] *= sqrt(self->power_limit / power);
    }
    self->power = power;
}

void protect_shaker(shaker_protection *self, float *samples, int32_t frames) {
    if (!self->used && peak_of(samples, frames) == 0.0f) {
        fade(&self->fade, samples, NULL, frames);
        return;
    }
    double x[SHAKER_TICK_FRAMES];
    for (int32_t i = 0; i < frames; i++) x[i] = clamp_finite(samples[i], MAX_SAMPLE);
    for (int32_t i = 0; i < frames && !self->used; i++) self->used = x[i] != 0.0;
    if (self->used) {
        /* Gross overloads are turned down before the band filter, which removes the edges. */
        limit(&self->overdrive, x, frames, SHAKER_OVERDRIVE);
        filter_pair(&self->highpass[0], true, &self->highpass[1], true, x, frames);
        filter_pair(&self->lowpass[0], false, &self->lowpass[1], false, x, frames);
        filter_pair(&self->lowpass[2], false, &self->lowpass[3], false, x, frames);
        limit(&self->ceiling, x, frames, SHAKER_HEADROOM * self->peak_limit);
        limit_power(self, x, frames);
        /* A gain that moves makes edges and a little offset of its own. */
        filter_pair(&self->edge_smoother, false, &self->offset_remover, true, x, frames);
    }
    for (int32_t i = 0; i < frames; i++)
        samples[i] = clamp((float)x[i], (float)-self->peak_limit, (float)self->peak_limit);
    fade(&self->fade, samples, NULL, frames);
}
