/* Converts a force to the energy that a foot gives to the ground, and finds where steps begin. */
#ifndef TREADLE_FOOT_H
#define TREADLE_FOOT_H

#include <stdbool.h>

#include "dsp/random.h"

/* Holds the state of a foot: its latest step, its roll from heel to toe, and its slide. */
typedef struct foot {
    double rate_hz, settling, settled_force;
    int64_t step_frame;
    float step_interval_s, step_energy, recent_peak, peak_retention;
    random_stream rng;
    float stance_phase, stance_phase_step;
    float scuff, scuff_target, scuff_frames, scuff_smoothing;
    float slide_speed_mps, slide_phase, slide_phase_step;
    /* The slide that microphones hear: its latest speed, how long that holds, and its smoothing. */
    float heard_target_mps, heard_frames, heard_mps, heard_smoothing;
} foot;

/* Returns a foot at rest, for this sample rate. */
static inline foot foot_for(double rate_hz, uint64_t seed) {
    /* How long the ground remembers a force. Only what exceeds that memory makes a sound, so the
     * ripple on a fading step is silent, and so is standing still. */
    const double SETTLING_S = 0.02, SLIDE_S = 0.4;
    return (foot){.rate_hz = rate_hz,
                  .settling = smoothing(SETTLING_S, rate_hz),
                  .peak_retention = (float)(1.0 - smoothing(1.0, rate_hz)),
                  .step_frame = INT32_MIN,
                  .rng = {seed},
                  .stance_phase = 1.0f,
                  .scuff_smoothing = (float)smoothing(0.003, rate_hz),
                  .heard_smoothing = (float)smoothing(0.02, rate_hz),
                  .slide_phase = 1.0f,
                  .slide_phase_step = (float)(1.0 / (SLIDE_S * rate_hz))};
}

/* Returns whether this force is strong enough, and comes late enough, to begin a new step. */
static inline bool foot_begins_step(const foot *self, float force, int64_t frame) {
    const double MIN_STEP_S = 0.2;
    const float MIN_FRACTION_OF_RECENT = 0.25f; /* less is a scuff between steps */
    return force > self->settled_force + 1e-5 &&
           force > MIN_FRACTION_OF_RECENT * self->recent_peak &&
           (double)(frame - self->step_frame) > MIN_STEP_S * self->rate_hz;
}

/* Begins a step at this frame, and starts the sole's roll from heel to toe. */
static inline void foot_note_step(foot *self, int64_t frame) {
    self->step_interval_s = (float)((double)(frame - self->step_frame) / self->rate_hz);
    self->step_frame = frame;
    self->step_energy = 0.0f;
    const float stance_s = clamp(self->step_interval_s, 0.25f, 0.55f);
    self->stance_phase = 0.0f;
    self->stance_phase_step =
        (1.0f + 0.15f * random_signed(&self->rng)) / (stance_s * (float)self->rate_hz);
}

/* Returns one frame's energy of the roll from heel to toe, which ends in a scuff. Over the stance
 * it adds up to the step's energy. A floor microphone hardly hears the roll, yet without it steps
 * are a row of separate blows. */
static inline float foot_rolling_energy(foot *self) {
    const float SCUFF_S = 0.02f, SPREAD = 1.9f;
    if (self->stance_phase >= 1.0f) return 0.0f;
    if (--self->scuff_frames < 0.0f) {
        self->scuff_frames =
            SCUFF_S * (float)self->rate_hz * (0.3f + 1.4f * random_fraction(&self->rng));
        self->scuff_target = expf(SPREAD * (random_bell(&self->rng) - 0.5f * SPREAD));
    }
    self->scuff += self->scuff_smoothing * (self->scuff_target - self->scuff);
    const float phase = self->stance_phase;
    self->stance_phase += self->stance_phase_step;
    /* An arch over the stance, with an area of 1. */
    return self->step_energy * self->scuff * 6.0f * phase * (1.0f - phase) *
           self->stance_phase_step;
}

/* Returns the energy that this frame's force gives to the ground, which is 0 unless it tops the
 * force that the ground has settled to. */
static inline float foot_landing_energy(foot *self, double force) {
    const double settled = self->settled_force;
    self->recent_peak = larger((float)force, self->recent_peak * self->peak_retention);
    if (force <= settled) {
        self->settled_force += self->settling * (force - settled);
        return 0.0f;
    }
    self->settled_force = force;
    return (float)(force * force - settled * settled);
}

/* Starts one short slide with this top speed. */
static inline void foot_start_slide(foot *self, float speed_mps) {
    self->slide_speed_mps = speed_mps;
    self->slide_phase = 0.0f;
}

/* Sets the speed of a slide that the microphones hear. It lapses after 30 ms unless it is
 * renewed. */
static inline void foot_hear_slide(foot *self, float speed_mps) {
    const float HOLD_S = 0.03f, MAX_SPEED_MPS = 5.0f;
    self->heard_target_mps = clamp(speed_mps, 0.0f, MAX_SPEED_MPS);
    self->heard_frames = HOLD_S * (float)self->rate_hz;
}

/* Advances the smoothed speed of the slide that the microphones hear by one frame, and returns
 * it. */
static inline float foot_heard_speed_mps(foot *self) {
    if (self->heard_frames > 0.0f) {
        self->heard_frames--;
        self->heard_mps += self->heard_smoothing * (self->heard_target_mps - self->heard_mps);
    } else if (self->heard_mps > 0.0f) {
        self->heard_mps *= self->heard_mps > 1e-5f ? 1.0f - self->heard_smoothing : 0.0f;
    }
    return self->heard_mps;
}

/* Returns one frame's energy of sliding, from the steady, the heard and the triggered slide
 * together. A metre of sliding brings as much as a firm step. */
static inline float foot_rubbing_energy(foot *self, float steady_speed_mps) {
    const float ENERGY_PER_M = 0.5f;
    float speed_mps = fabsf(steady_speed_mps) + foot_heard_speed_mps(self);
    if (self->slide_phase < 1.0f) {
        const float phase = self->slide_phase, left = 1.0f - phase;
        /* Quick, then braking. 27/4 brings the curve's top to 1. */
        speed_mps += self->slide_speed_mps * 6.75f * phase * left * left;
        self->slide_phase += self->slide_phase_step;
    }
    return ENERGY_PER_M * speed_mps / (float)self->rate_hz;
}

#endif
