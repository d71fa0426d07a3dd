/* Decides in each context frame whether a foot slides, and how loud the slide is. */
#include "kernels/ground_force/slide_meter.h"

enum { TICKS_PER_SECOND = 1000 };
/* A slide tops the background by 6 dB, and a second microphone hears it at most 15 dB softer. */
static const float ABOVE_BACKGROUND = 4.0f, ABOVE_SECOND_MIC = 30.0f;
/* The log odds that begin a slide, that keep it going, and that allow a landing to slide. They rise
 * by up to MAX_EXTRA_ODDS from the default strictness to full. */
static const float BEGIN_ODDS = 1.0f, HOLD_ODDS = -2.0f, POSSIBLE_ODDS = -4.0f;
static const float MAX_EXTRA_ODDS = 5.0f;
/* A landing may slide between these ages, while its power is near the recent peak. That peak falls
 * by 10 dB a second, which is far slower than any room decays. */
enum { MIN_AGE_TICKS = 40, MAX_AGE_TICKS = 500 };
static const float SUSTAINED_FRACTION = 0.6f, RECENT_RETENTION = 0.955f;
/* Below this fraction of the recent power, the sound is the slide's reverberation. */
static const float ENDED_FRACTION = 0.25f;
static const float PEAK_TO_MEAN = 6.0f;

/* Records a microphone's power, and returns the lowest that it has had for some seconds. */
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
static float excess_power(slide_meter *self, const band_powers *powers, float margin) {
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
    const float power = excess_power(self, &classifier->features.powers, settings.margin);
    const float odds = classifier->verdict.sliding_odds -
                       MAX_EXTRA_ODDS * larger(2.0f * feet->threshold.strictness - 1.0f, 0.0f);
    self->heard = power > 0.0f && odds > (self->heard ? HOLD_ODDS : BEGIN_ODDS);
    self->recent_power = larger(power, RECENT_RETENTION * self->recent_power);
    const bool sustained = !other_sound_is_present(&feet->threshold) && odds > POSSIBLE_ODDS &&
                           feet->foot_ticks >= MIN_AGE_TICKS && feet->foot_ticks < MAX_AGE_TICKS &&
                           power > SUSTAINED_FRACTION * self->recent_power;
    self->power = 0.0f;
    if (!self->heard && !sustained) return;
    const float fade = smaller(power / (ENDED_FRACTION * self->recent_power + FLT_MIN), 1.0f);
    self->power = larger(PEAK_TO_MEAN * power * fade * fade - settings.min_power, 0.0f);
}
