/* Measures the sound of a sliding foot, for as long as it lasts.
 *
 * The gates cannot do this, since they take any sound that holds for 0.7 s for the background. The
 * classifier can, but needs a few tenths of a second to be sure. Until then, a landing slides if
 * its sound does not decay. */
#ifndef TREADLE_SLIDE_METER_H
#define TREADLE_SLIDE_METER_H

#include "kernels/ground_force/landings.h"

typedef struct slide_meter {
    bool heard;            /* by the classifier */
    float recent_power;    /* the highest of the last frames */
    float steady_power;    /* the mean of the last second */
    int32_t steady_frames; /* for how many context frames the power has stayed near that */
    float power;           /* of the slide's peaks, or 0 */
} slide_meter;

/* Returns the mean power of the last context frame on the loudest microphone. Only the upper bands
 * count, so that the shaker cannot keep a slide going. */
static inline float upper_power(const band_powers *powers) {
    float loudest = 0.0f;
    for (int32_t mic = 0; mic < powers->mic_count; mic++) {
        float sum = 0.0f;
        for (int32_t age = 0; age < STEP_CONTEXT_TICKS; age++)
            sum += band_powers_at(powers, age)->mics[mic];
        loudest = larger(loudest, sum);
    }
    return loudest * (float)powers->mic_count / STEP_CONTEXT_TICKS;
}

/* Returns whether the sound has stayed within 6 dB for 10 s, as a fan's does and no foot's. */
static inline bool is_background(slide_meter *self, float power) {
    const float RANGE = 4.0f, SMOOTHING = 0.02f;
    enum { MAX_FRAMES = 10000 / STEP_CONTEXT_TICKS };
    const bool is_steady = power < RANGE * self->steady_power && RANGE * power > self->steady_power;
    self->steady_power += (is_steady ? SMOOTHING : 1.0f) * (power - self->steady_power);
    self->steady_frames = is_steady ? self->steady_frames + (self->steady_frames < MAX_FRAMES) : 0;
    return self->steady_frames == MAX_FRAMES;
}

/* Call with each new context. */
static inline void slide_update(slide_meter *self, const step_classifier *classifier,
                                const landings *feet, float least_power) {
    /* The log odds that begin a slide, that keep it going, and that allow a landing to slide. */
    const float BEGINS = 1.0f, HOLDS = -2.0f, POSSIBLE = -4.0f;
    enum { EARLIEST_TICK = 40, LATEST_TICK = 500 };
    /* The recent power falls by 10 dB a second, far more slowly than any room's. */
    const float RETENTION = 0.955f, SUSTAINED = 0.6f, ENDED = 0.25f, PEAK_TO_MEAN = 6.0f;
    const float odds = classifier->verdict.sliding_odds;
    const float power = upper_power(&classifier->features.powers);
    self->heard = !is_background(self, power) && odds > (self->heard ? HOLDS : BEGINS);
    self->recent_power = larger(power, RETENTION * self->recent_power);
    const bool sustained = !other_sound_is_about(&feet->threshold) && odds > POSSIBLE &&
                           feet->tail_ticks >= EARLIEST_TICK && feet->tail_ticks < LATEST_TICK &&
                           power > SUSTAINED * self->recent_power;
    self->power = 0.0f;
    if (!self->heard && !sustained) return;
    /* The reverberation after a slide is let down more quickly than it falls. */
    const float share = smaller(power / (ENDED * self->recent_power + FLT_MIN), 1.0f);
    self->power = larger(PEAK_TO_MEAN * power * share * share - least_power, 0.0f);
}

#endif
