#include "kernels/ground_force/slide_meter.h"

enum { TICKS_PER_SECOND = 1000 };
/* A slide tops the background by 6 dB, and a second microphone hears it at most 15 dB softer. */
static const float ABOVE_BACKGROUND = 4.0f, ABOVE_SECOND_MIC = 30.0f;
/* The log odds that begin a slide, that keep it going, and that allow a landing to slide. They
 * rise by the last figure from the default strictness to full. */
static const float BEGINS = 1.0f, HOLDS = -2.0f, POSSIBLE = -4.0f, STRICTEST = 5.0f;
/* A landing may slide between these ticks, while its power is near the recent one. That falls by
 * 10 dB a second, which is far slower than any room decays. */
enum { EARLIEST_TICK = 40, LATEST_TICK = 500 };
static const float SUSTAINED = 0.6f, RECENT_RETENTION = 0.955f;
/* Below this fraction of the recent power, the sound is the slide's reverberation. */
static const float ENDED = 0.25f;
static const float PEAK_TO_MEAN = 6.0f;

/* Takes a microphone's power, and returns the lowest that it has had for some seconds. */
static float background(float lowest[SLIDE_SECONDS + 1], float power, int64_t ticks) {
    if (ticks % TICKS_PER_SECOND == 0) memmove(lowest + 1, lowest, SLIDE_SECONDS * sizeof(float));
    lowest[0] = ticks % TICKS_PER_SECOND ? smaller(lowest[0], power) : power;
    float found = power;
    for (int32_t second = 0; second <= SLIDE_SECONDS; second++) {
        if (ticks <= 2 * STEP_CONTEXT_TICKS) lowest[second] = power;
        found = smaller(found, lowest[second]);
    }
    return found;
}

/* Returns the power by which the loudest microphone stands out from its background. */
static float standing_power(slide_meter *self, const band_powers *powers, float margin) {
    float loudest = 0.0f, second = 0.0f;
    int32_t live_mics = 0;
    for (int32_t mic = 0; mic < powers->mic_count; mic++) {
        float power = 0.0f;
        for (int32_t age = 0; age < STEP_CONTEXT_TICKS; age++)
            power += band_powers_at(powers, age)->mics[mic];
        power *= (float)powers->mic_count / STEP_CONTEXT_TICKS;
        power -= margin * ABOVE_BACKGROUND * background(self->lowest[mic], power, powers->ticks);
        second = larger(second, smaller(loudest, power));
        loudest = larger(loudest, power);
        live_mics += powers->mics[mic].has_sounded;
    }
    return live_mics > 2 ? smaller(loudest, ABOVE_SECOND_MIC * second) : loudest;
}

void slide_update(slide_meter *self, const step_classifier *classifier, const landings *feet,
                  gate_settings settings) {
    const float power = standing_power(self, &classifier->features.powers, settings.margin);
    const float odds = classifier->verdict.sliding_odds -
                       STRICTEST * larger(2.0f * feet->threshold.strictness - 1.0f, 0.0f);
    self->heard = power > 0.0f && odds > (self->heard ? HOLDS : BEGINS);
    self->recent_power = larger(power, RECENT_RETENTION * self->recent_power);
    const bool sustained = !other_sound_is_about(&feet->threshold) && odds > POSSIBLE &&
                           feet->foot_ticks >= EARLIEST_TICK && feet->foot_ticks < LATEST_TICK &&
                           power > SUSTAINED * self->recent_power;
    self->power = 0.0f;
    if (!self->heard && !sustained) return;
    const float fade = smaller(power / (ENDED * self->recent_power + FLT_MIN), 1.0f);
    self->power = larger(PEAK_TO_MEAN * power * fade * fade - settings.min_power, 0.0f);
}
