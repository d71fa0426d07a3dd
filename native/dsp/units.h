/* Defines unit conversions and small arithmetic helpers for the audio thread. */
#ifndef TREADLE_UNITS_H
#define TREADLE_UNITS_H

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>
#if defined(__x86_64__)
#include <emmintrin.h>
#endif

#define PI 3.14159265358979323846
/* A fall of 60 dB, which is what "decay" means throughout, takes this many time constants. */
#define TIME_CONSTANTS_PER_DECAY 6.907755278982137
/* Levels that depend on the sample rate are stated at this one and kept at all others. */
#define REFERENCE_RATE_HZ 48000.0
#define SILENT_DB (-120.0f)

/* These return the larger and the smaller of two numbers. Unlike fmaxf and fminf, they compile to
 * one instruction. */
static inline float larger(float a, float b) { return a > b ? a : b; }
static inline float smaller(float a, float b) { return a < b ? a : b; }

/* Returns x limited to the range from `minimum` to `maximum`. NaN gives the minimum. */
static inline float clamp(float x, float minimum, float maximum) {
    return smaller(larger(x, minimum), maximum);
}

/* Returns x limited to between -bound and bound, or 0 if it is NaN or infinite. */
static inline float clamp_finite(float x, float bound) {
    const float bounded = clamp(x, -bound, bound);
    return fabsf(x) <= FLT_MAX ? bounded : 0.0f;
}

/* Returns the largest magnitude among the samples, or NaN if any sample is NaN. The bits of
 * magnitudes sort as integers, whose maximum vectorises. */
static inline float peak_of(const float *samples, int32_t frames) {
    int32_t maximum = 0, i = 0;
#if defined(__x86_64__)
    /* SSE2 has no such maximum, and that of floats can lose a NaN. */
    const __m128 sign = _mm_set1_ps(-0.0f);
    __m128 peaks = _mm_setzero_ps(), nans = peaks;
    for (; i + 8 <= frames; i += 8) {
        const __m128 a = _mm_loadu_ps(samples + i), b = _mm_loadu_ps(samples + i + 4);
        peaks = _mm_max_ps(peaks, _mm_max_ps(_mm_andnot_ps(sign, a), _mm_andnot_ps(sign, b)));
        nans = _mm_or_ps(nans, _mm_cmpunord_ps(a, b));
    }
    if (_mm_movemask_ps(nans)) return NAN;
    peaks = _mm_max_ps(peaks, _mm_movehl_ps(peaks, peaks));
    peaks = _mm_max_ss(peaks, _mm_shuffle_ps(peaks, peaks, 1));
    maximum = _mm_cvtsi128_si32(_mm_castps_si128(peaks));
#endif
    for (; i < frames; i++) {
        int32_t bits;
        memcpy(&bits, &samples[i], sizeof bits);
        bits &= INT32_MAX;
        maximum = bits > maximum ? bits : maximum;
    }
    float peak;
    memcpy(&peak, &maximum, sizeof peak);
    return peak;
}

/* Converts decibels to a factor of amplitude, which is exactly 0 from SILENT_DB down. */
static inline float db_to_gain(float db) {
    return db <= SILENT_DB ? 0.0f : exp2f(db * 0.16609640474f);
}

/* Returns the coefficient of a one-pole filter with this time constant: the fraction of the way to
 * its input that it moves in a frame. */
static inline double smoothing(double time_s, double rate_hz) {
    return time_s > 0.0 ? -expm1(-1.0 / (time_s * rate_hz)) : 1.0;
}

/* Returns how many of the `available` frames from `frame` on come before the next multiple of
 * tick_frames. */
static inline int32_t frames_in_tick(int64_t frame, int32_t tick_frames, int32_t available) {
    int32_t left = tick_frames - (int32_t)(frame % tick_frames);
    return left < available ? left : available;
}

#endif
