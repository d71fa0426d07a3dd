/* Measures the microphones' power in 12 bands for each tick, which lasts about a millisecond, and
 * keeps the latest ticks for the step classifier. */
#ifndef TREADLE_BAND_POWERS_H
#define TREADLE_BAND_POWERS_H

#include <stdbool.h>

#include "kernels/ground_force/filter4.h"
#include "kernels/ground_force/floor.h"

/* Band k is centred on 100 * 1.5^k Hz. Those from FIRST_UPPER_BAND, 500 Hz, are above the shaker's
 * range and short enough in period to time an arrival. */
enum { POWER_BANDS = 12, FIRST_UPPER_BAND = 4, POWER_TICKS = 64 };
enum { BAND_VECTORS = POWER_BANDS / 4, BAND_SECTIONS = 2, MAX_TICK_SAMPLES = 40 };

/* Holds the power in one tick, by band and by microphone. */
typedef struct tick_powers {
    float bands[POWER_BANDS];       /* summed over the microphones */
    float mics[TREADLE_FLOOR_MICS]; /* summed over the upper bands */
} tick_powers;

/* Holds one microphone's filter state, its samples of the current tick, and its noise floor. */
typedef struct mic_bands {
    filter4_memory memory[BAND_SECTIONS][BAND_VECTORS];
    filter low_cut;
    float samples[MAX_TICK_SAMPLES], offset;
    float mean_power, noise_power, trim, weight;
    bool has_sounded;
} mic_bands;

/* Holds the classifier's filter bank for all microphones, and the powers of the latest ticks. */
typedef struct band_powers {
    filter4 filters[BAND_VECTORS];
    float4 gain[BAND_VECTORS];
    mic_bands mics[TREADLE_FLOOR_MICS];
    tick_powers history[POWER_TICKS];
    float mix[MAX_TICK_SAMPLES]; /* the last tick's samples, summed over the microphones */
    double sample_rate_hz;       /* after decimation, about 24 kHz */
    int32_t mic_count, decimation, tick_samples, tick_frames;
    int64_t ticks;
    bool has_fma;
} band_powers;

/* [control] Chooses the decimation for this sample rate, and tunes the filters. */
void band_powers_prepare(band_powers *self, const treadle_floor *floor, double rate_hz,
                         int32_t simd);

/* The rest are [audio]. */

/* Decimates one microphone's frames into the current tick. They must all lie in that tick. */
void band_powers_listen(band_powers *self, int32_t mic, const float *samples, int64_t first_frame,
                        int32_t frames);
/* Filters the tick that has just ended, and adds it to the history. */
void band_powers_end_tick(band_powers *self);

/* Returns the powers of the tick that ended `age` ticks before the latest one. */
static inline const tick_powers *band_powers_at(const band_powers *self, int32_t age) {
    return &self->history[(self->ticks + POWER_TICKS - 1 - age) % POWER_TICKS];
}

/* Returns log2(x) within 0.01, for a positive x. Unlike log2f, it vectorises. */
static inline float rough_log2(float x) {
    int32_t bits;
    memcpy(&bits, &x, sizeof bits);
    const float fraction = (float)(bits & 0x7fffff) * 0x1p-23f;
    return (float)((bits >> 23) - 127) + fraction + 0.346607f * fraction * (1.0f - fraction);
}

static inline float sum_of(const float *values, int32_t count) {
    float sum = 0.0f;
    for (int32_t i = 0; i < count; i++) sum += values[i];
    return sum;
}

#endif
