/* Judges each landing by the classifier's verdicts, and confirms or rejects it. Times are in ticks
 * of a millisecond, and ratios are of power. */
#include "kernels/ground_force/landings.h"

/* A landing ends this long after its last surge, once it has stopped rising. One that is still in
 * doubt is given longer, since a soft step may become clear only late. */
enum { LANDING_TICKS = 20, SETTLED_TICKS = 10, DOUBTED_TICKS = 36 };
/* A landing is lengthened by this many time constants of the attack, for the force to reach its
 * height. */
static const float ATTACK_TIME_CONSTANTS = 4.0f;
/* A trusted landing sounds unjudged for this long, and at this gain if nobody is walking. */
enum { TRUSTED_TICKS = 3 };
static const float STANDING_TRUSTED_GAIN = 0.6f;
/* Only the verdicts since the last surge, a rise of 4 dB, can confirm a landing: a consonant is
 * much like a step, but the vowel that tops it is not. Those in the first few ticks after the surge
 * do not count. */
static const float SURGE_RATIO = 2.5f, MARGIN_SMOOTHING = 0.4f;
enum { QUIET_HEARING_TICKS = 1, HEARING_TICKS = 6 };
/* In quiet the gain rises from 0 to 1 as the margin goes from 0 to the first of these. Under other
 * sound it does so from minus the second to plus the second. */
static const float QUIET_SOFT_MARGIN = 4.0f, SOFT_MARGIN = 1.5f;
/* While nobody walks, that gain in quiet is scaled by this, and reaches 1 at a margin this much
 * higher. */
static const float STANDING_GAIN = 0.4f, CLEAR_RANGE = 2.0f;
/* The classifier knows the age of a landing up to here. */
enum { MAX_KNOWN_AGE_TICKS = 26 };

/* A landing must top the other sound, which is measured over this long, a little before it. */
enum { PRIOR_TICKS = 10, PRIOR_GAP_TICKS = 5 };
static const float ABOVE_PRIOR = 1.2f;

/* A toe comes down at least this long after its heel. */
enum { MIN_TOE_DELAY_TICKS = 40, LONG_AGO_TICKS = 1000000 };
/* A landing tops the predicted decay by 5 dB, or by 1 if a step is due, and a slide by 12. */
static const float ABOVE_DECAY = 3.2f, STEP_ABOVE_DECAY = 1.3f, ABOVE_SLIDE = 16.0f;
/* A toe is at most 14 dB below its heel. Any further landing of a step must be 6 dB above both. */
static const float MIN_TOE_RATIO = 0.04f, ABOVE_STEP = 4.0f;
/* The next step may be 24 dB softer than the last, and softer by a further 17 dB each second. */
static const float MIN_STEP_RATIO = 0.004f, MIN_POWER_RETENTION = 0.996f;

landings landings_at_start(void) {
    return (landings){.decay = room_decay_at_start(),
                      .step_ticks = LONG_AGO_TICKS,
                      .foot_ticks = LONG_AGO_TICKS,
                      .sound_ticks = LONG_AGO_TICKS,
                      .ticks_since_rejection = LONG_AGO_TICKS};
}

/* Returns the gain of a landing with this margin in a quiet room. While nobody walks it is lower,
 * since a sound that is not clearly a step is then as likely to be the first word of a sentence. */
static float quiet_gain(const landings *self, float margin) {
    const float doubtful = is_walking(&self->gait) ? 1.0f : STANDING_GAIN;
    const float clear = clamp((margin - QUIET_SOFT_MARGIN) / CLEAR_RANGE, 0.0f, 1.0f);
    return larger(doubtful * clamp(margin / QUIET_SOFT_MARGIN, 0.0f, 1.0f), clear);
}

void landings_begin(landings *self) {
    const bool trusted = !must_wait(&self->threshold);
    self->latest =
        (landing){.open = true, .trusted = trusted, .has_sounded = trusted, .gain = trusted};
    if (!is_walking(&self->gait) && !accepts_all(&self->threshold))
        self->latest.gain *= STANDING_TRUSTED_GAIN;
}

bool landings_begin_late(landings *self, float foot_odds) {
    const float margin = margin_of(&self->threshold, foot_odds);
    if (margin <= 0.0f) return false;
    self->latest = (landing){.open = true, .has_sounded = true, .best_margin = margin};
    self->latest.gain = self->latest.verdict_gain = quiet_gain(self, margin);
    return true;
}

/* Returns the minimum power for a landing that comes `step_ticks` after the latest step began. */
static float min_power(const landings *self, int32_t step_ticks) {
    /* Hands can drum as quickly as they like. */
    if (step_ticks >= STEP_TICKS || accepts_all(&self->threshold)) return self->min_next_power;
    const bool toe_is_due = !self->has_toe && step_ticks >= MIN_TOE_DELAY_TICKS;
    return (toe_is_due ? MIN_TOE_RATIO : ABOVE_STEP) * self->step_power;
}

/* Begins a landing that happened `age_ticks` ago, with the peaks that it has had since, if it is
 * loud enough. This is for steps under other sound, where only the classifier can say when a foot
 * landed. */
static void begin_at_age(landings *self, int32_t age_ticks) {
    const int32_t step_ticks = self->step_ticks - age_ticks;
    if (age_ticks > MAX_KNOWN_AGE_TICKS || (!self->latest.open && step_ticks < STEP_TICKS)) return;
    landing found = {.open = true, .has_sounded = true, .age_ticks = age_ticks};
    for (int32_t age = 0; age <= age_ticks + 1; age++) {
        found.peak_power = larger(found.peak_power, decay_peak_at(&self->decay, age));
        found.peak_force = larger(found.peak_force, self->forces[decay_slot(&self->decay, age)]);
    }
    for (int32_t k = 0; k < PRIOR_TICKS; k++) {
        const float power = decay_peak_at(&self->decay, age_ticks + PRIOR_GAP_TICKS + k);
        found.prior_power = larger(found.prior_power, power);
    }
    found.surge_power = found.peak_power;
    found.ticks_since_surge = age_ticks;
    if (found.peak_power > min_power(self, step_ticks) + ABOVE_PRIOR * found.prior_power)
        self->latest = found;
}

/* Sets the latest landing's gain and margins from a new verdict. Under other sound the verdict may
 * also begin the landing. */
static void judge(landings *self, const step_verdict *verdict) {
    landing *latest = &self->latest;
    const float margin = margin_of(&self->threshold, verdict->foot_odds) +
                         gait_odds(&self->gait, self->step_ticks - verdict->age_ticks);
    const bool is_quiet = !other_sound_is_present(&self->threshold);
    float gain = quiet_gain(self, margin);
    if (!is_quiet) {
        gain = clamp(0.5f + 0.5f * margin / SOFT_MARGIN, 0.0f, 1.0f);
        if (gain > 0.0f && !(latest->open && latest->has_sounded))
            begin_at_age(self, verdict->age_ticks);
        if (!latest->has_sounded) return;
        /* Force is the fourth root of power, of which the other sound's is taken off. */
        gain *= sqrtf(sqrtf(1.0f - latest->prior_power / (latest->peak_power + FLT_MIN)));
    }
    if (!latest->open) return;
    if (gain > latest->gain && latest->age_ticks < DECAY_TICKS)
        latest->late_ticks = latest->age_ticks;
    /* Once a landing is accepted, a later verdict cannot lower its gain. */
    latest->verdict_gain = larger(gain, is_accepted(latest) ? latest->verdict_gain : 0.0f);
    const bool unjudged = latest->trusted && latest->age_ticks < TRUSTED_TICKS;
    latest->gain = larger(latest->verdict_gain, unjudged ? latest->gain : 0.0f);
    latest->has_sounded |= gain > 0.0f;
    latest->best_odds = larger(latest->best_odds, verdict->foot_odds);
    latest->margin += MARGIN_SMOOTHING * (margin - latest->margin);
    if (latest->ticks_since_surge >= (is_quiet ? QUIET_HEARING_TICKS : HEARING_TICKS))
        latest->best_margin = larger(latest->best_margin, latest->margin);
}

/* Makes an open landing one tick older, and notes whether the tick brought a new peak or a
 * surge. */
static void age_landing(landing *latest, float tick_power) {
    latest->age_ticks++;
    latest->ticks_since_peak++;
    latest->ticks_since_surge++;
    if (tick_power <= latest->peak_power) return;
    latest->peak_power = tick_power;
    latest->ticks_since_peak = 0;
    if (tick_power <= SURGE_RATIO * latest->surge_power) return;
    latest->surge_power = tick_power;
    latest->ticks_since_surge = 0;
    if (latest->age_ticks + 2 * HEARING_TICKS < MAX_LANDING_TICKS) latest->best_margin = 0.0f;
}

/* Advances all timers by one tick, and adds the tick's peaks to the history of the room's decay. */
static void count_tick(landings *self) {
    self->step_ticks += self->step_ticks < LONG_AGO_TICKS;
    self->foot_ticks += self->foot_ticks < LONG_AGO_TICKS;
    self->sound_ticks += self->sound_ticks < LONG_AGO_TICKS;
    self->ticks_since_rejection += self->ticks_since_rejection < LONG_AGO_TICKS;
    self->min_next_power *= MIN_POWER_RETENTION;
    gait_end_tick(&self->gait);
    decay_end_tick(&self->decay, self->tick_power, self->sound_ticks, self->latest.open);
    self->forces[decay_slot(&self->decay, 0)] = self->tick_force;
    if (!self->latest.open && self->foot_ticks == self->sound_ticks)
        decay_learn(&self->decay, self->foot_ticks);
    if (self->latest.open) age_landing(&self->latest, self->tick_power);
    self->tick_power = self->tick_force = 0.0f;
}

/* Returns whether a landing is over, because it has stopped rising or has lasted too long. */
static bool has_ended(const landing *latest, int32_t attack_ticks) {
    const int32_t wait_ticks = attack_ticks + (is_accepted(latest) ? LANDING_TICKS : DOUBTED_TICKS);
    return latest->age_ticks >= MAX_LANDING_TICKS + attack_ticks ||
           (latest->ticks_since_surge >= wait_ticks && latest->ticks_since_peak >= SETTLED_TICKS);
}

/* Records the latest landing as a new step, or as part of the latest step. Returns CONFIRMED. */
static landing_end confirm(landings *self) {
    const landing *latest = &self->latest;
    const bool is_new_step = self->step_ticks - latest->age_ticks >= STEP_TICKS;
    /* What is much stronger than the supposed heel was itself the heel, after a scuff. */
    self->has_toe = !is_new_step && latest->peak_power < ABOVE_STEP * self->step_power;
    self->step_power = larger(latest->peak_power, is_new_step ? 0.0f : self->step_power);
    self->min_next_power = MIN_STEP_RATIO * self->step_power;
    self->foot_ticks = latest->age_ticks;
    gait_note_landing(&self->gait, latest->best_odds);
    if (is_new_step) {
        gait_note_step(&self->gait, self->step_ticks - latest->age_ticks);
        self->step_ticks = latest->age_ticks;
    }
    return CONFIRMED;
}

/* Records that the latest landing was no foot. Returns REJECTED, or DROPPED if it came too soon
 * after a step or another rejection to be reported. */
static landing_end reject(landings *self) {
    self->latest.trusted = false;
    if (self->step_ticks - self->latest.age_ticks < STEP_TICKS) return DROPPED;
    threshold_note_rejection(&self->threshold);
    if (self->ticks_since_rejection < STEP_TICKS) return DROPPED;
    self->ticks_since_rejection = 0;
    return REJECTED;
}

landing_end landings_end_tick(landings *self, const step_verdict *verdict,
                              landing_settings settings) {
    count_tick(self);
    threshold_end_tick(&self->threshold, verdict, settings.strictness);
    if (verdict->has_onset) judge(self, verdict);
    landing_end end = NOT_ENDED;
    const int32_t attack_ticks = (int32_t)(ATTACK_TIME_CONSTANTS * settings.attack_ms);
    if (self->latest.open && has_ended(&self->latest, attack_ticks)) {
        self->latest.open = false;
        self->sound_ticks = self->latest.age_ticks;
        end = is_accepted(&self->latest) ? confirm(self) : reject(self);
    }
    const float predicted = self->decay.predicted;
    const bool slides = settings.sliding && !accepts_all(&self->threshold);
    self->trigger_power = larger((slides ? ABOVE_SLIDE : ABOVE_DECAY) * predicted,
                                 min_power(self, self->step_ticks));
    self->step_trigger_power = (slides ? ABOVE_SLIDE : STEP_ABOVE_DECAY) * predicted;
    return end;
}
