/* Varies the spectrum of one step from its layer's: by a tilt for the walker's weight, and by a
 * random ripple for the spot that the foot falls on. Neither changes the step's loudness. */
#ifndef TREADLE_STEP_SPECTRUM_H
#define TREADLE_STEP_SPECTRUM_H

#include "dsp/random.h"

static const float LOG_POWER_PER_DB = 0.23026f;

/* Describes a gain that is a straight line in decibels against octaves. All zeros is flat. */
typedef struct spectral_tilt {
    float db_per_octave, db_at_1_hz;
} spectral_tilt;

/* Returns a tilt's factor on the amplitude at a frequency, which is exactly 1 if the tilt is
 * flat. */
static inline float tilt_gain(spectral_tilt tilt, float frequency_hz) {
    if (tilt.db_per_octave == 0.0f) return 1.0f;
    const float level_db = tilt.db_at_1_hz + tilt.db_per_octave * log2f(frequency_hz);
    return expf(0.5f * LOG_POWER_PER_DB * level_db);
}

/* Draws a factor on the amplitude of each band, such that the sum of `energies` is kept. In
 * decibels the factors lie on a smooth curve with a standard deviation of `variation_db`: three
 * cosines over log frequency with random phases. Their depth is fixed, so no step is an outlier. */
static inline void draw_ripple(random_stream *rng, float variation_db, int32_t count,
                               const float *frequencies_hz, const float *energies, float *gains) {
    enum { COSINES = 3 };
    static const float PERIODS_OCTAVES[COSINES] = {7.0f, 3.3f, 1.9f};
    const float depth = 0.5f * LOG_POWER_PER_DB * variation_db * sqrtf(2.0f / COSINES);
    float phases[COSINES], expected = 1e-30f, drawn = 1e-30f;
    for (int k = 0; k < COSINES; k++) phases[k] = random_fraction(rng);
    for (int32_t i = 0; i < count; i++) {
        const float octaves = log2f(frequencies_hz[i]);
        float sum = 0.0f;
        for (int k = 0; k < COSINES; k++)
            sum += cosf(2.0f * (float)PI * (octaves / PERIODS_OCTAVES[k] + phases[k]));
        gains[i] = expf(depth * sum);
        expected += energies[i];
        drawn += energies[i] * gains[i] * gains[i];
    }
    const float scale = sqrtf(expected / drawn);
    for (int32_t i = 0; i < count; i++) gains[i] *= scale;
}

#endif
