/* Conversions and small arithmetic for the audio thread. */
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
/* Time constants in a fall of 60 dB, which is what "decay" means throughout. */
#define TIME_CONSTANTS_PER_DECAY 6.907755278982137
/* Levels that depend on the sample rate are stated at this one and kept at all others. */
#define REFERENCE_RATE_HZ 48000.0
#define SILENT_DB (-120.0f)

/* Unlike fmaxf and fminf, these compile to one instruction. */
static inline float larger(float a, float b) { return a > b ? a : b; }
static inline float smaller(float a, float b) { return a < b ? a : b; }

/* NaN gives the lowest. */
static inline float clamp(float x, float lowest, float highest) {
    return smaller(larger(x, lowest), highest);
}

/* Within the bound, and 0 for NaN and infinity. */
static inline float tame(float x, float bound) {
    const float bounded = clamp(x, -bound, bound);
    return fabsf(x) <= FLT_MAX ? bounded : 0.0f;
}

/* NaN if any sample is. The bits of magnitudes sort as integers, whose maximum vectorises. */
static inline float peak_of(const float *samples, int32_t frames) {
    int32_t highest = 0, i = 0;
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
    highest = _mm_cvtsi128_si32(_mm_castps_si128(peaks));
#endif
    for (; i < frames; i++) {
        int32_t bits;
        memcpy(&bits, &samples[i], sizeof bits);
        bits &= INT32_MAX;
        highest = bits > highest ? bits : highest;
    }
    float peak;
    memcpy(&peak, &highest, sizeof peak);
    return peak;
}

static inline float db_to_gain(float db) {
    return db <= SILENT_DB ? 0.0f : exp2f(db * 0.16609640474f);
}

/* The share of the way that a one-pole filter with this time constant moves in a frame. */
static inline double smoothing(double time_s, double rate_hz) {
    return time_s > 0.0 ? -expm1(-1.0 / (time_s * rate_hz)) : 1.0;
}

/* How many of `available` frames come before the counter's next multiple of tick_frames. */
static inline int32_t frames_in_tick(int64_t frame, int32_t tick_frames, int32_t available) {
    int32_t left = tick_frames - (int32_t)(frame % tick_frames);
    return left < available ? left : available;
}

#endif
