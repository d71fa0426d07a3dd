/* Detects landings, each a heel or a toe that meets the floor, and lets the force rise only during
 * one.
 *
 * A landing begins when the sound tops the room's predicted decay, or when the classifier hears a
 * foot under other sound. In a quiet room it sounds at once, and rises no further if the classifier
 * disagrees. When other sound is present it waits for the classifier, and is soft while that is in
 * doubt. At its end it is confirmed or rejected, by the verdicts on its loudest part. */
#ifndef TREADLE_LANDINGS_H
#define TREADLE_LANDINGS_H

#include "kernels/ground_force/gait.h"
#include "kernels/ground_force/room_decay.h"
#include "kernels/ground_force/step_threshold.h"

/* Landings within STEP_TICKS are the heel and toe of one step. Even a sprinter takes only about
 * five steps a second. */
enum { STEP_TICKS = 180, MAX_LANDING_TICKS = 80 };

/* Describes one sound that may be a heel or a toe: its age, its peaks, and the classifier's
 * verdicts on it. A surge is a rise of 4 dB, and a margin is log odds above the threshold. */
typedef struct landing {
    bool open;    /* it has begun and not yet ended */
    bool trusted; /* it did not wait for the classifier, and the force may follow its tail */
    bool has_sounded;
    int32_t age_ticks, ticks_since_peak, ticks_since_surge;
    int32_t late_ticks; /* its age when its gain last rose */
    float peak_power, surge_power, peak_force;
    float gain, verdict_gain; /* the gain in use, and that which the verdicts alone allow */
    float prior_power; /* of the other sound that it landed under */
    /* The classifier's margins since the last surge: smoothed, and the best of that. */
    float margin, best_margin;
    float best_odds; /* the classifier's highest log odds, over the whole landing */
} landing;

/* Holds the state of the landing detector: the latest landing, and what decides when the next may
 * begin. */
typedef struct landings {
    step_threshold threshold;
    gait gait;
    room_decay decay;
    landing latest;
    float force;                  /* the output */
    float tick_power, tick_force; /* the peaks of this tick so far */
    float forces[DECAY_TICKS];    /* the peaks of the latest ticks, beside the powers in `decay` */
    /* The power that begins a landing in this tick, and a lower one for when a step is due. */
    float trigger_power, step_trigger_power;
    float step_power, min_next_power; /* the latest step's peak, and the next one's minimum */
    /* The times since the onsets of the latest step, confirmed landing and landing of any kind. */
    int32_t step_ticks, foot_ticks, sound_ticks;
    int32_t ticks_since_rejection;
    bool has_toe;
} landings;

/* Holds what the detector is told in each tick: two of the node's parameters, and whether a foot
 * slides. */
typedef struct landing_settings {
    float strictness;
    float attack_ms;
    bool sliding;
} landing_settings;

/* Says how a landing has ended, if it has. One that is dropped is rejected too, but follows too
 * closely on another to be reported. */
typedef enum landing_end { NOT_ENDED, CONFIRMED, REJECTED, DROPPED } landing_end;

/* [control] Returns a detector that has heard nothing yet. */
landings landings_at_start(void);

/* The rest are [audio]. */

/* Returns whether the landing is under way and lets the force rise. */
static inline bool is_sounding(const landing *latest) {
    return latest->open && latest->gain > 0.0f;
}

/* Returns whether the verdicts so far would confirm the landing. */
static inline bool is_accepted(const landing *latest) { return latest->best_margin > 0.0f; }

/* Begins a landing now. It sounds at once, unless it must wait for the classifier. */
void landings_begin(landings *self);

/* Begins a landing for a sound that the gates missed as they started, if its log odds of being a
 * foot reach the threshold. Returns whether it did. */
bool landings_begin_late(landings *self, float foot_odds);

/* Returns the foot's force in one frame, given the frame's power and the force of all sound, and
 * begins a landing if the power is high enough. When `step_is_due`, the power need not be so far
 * above the predicted decay. */
static inline float landings_pass(landings *self, float power, float force, bool step_is_due,
                                  float release) {
    self->tick_power = larger(self->tick_power, power);
    self->tick_force = larger(self->tick_force, force);
    landing *latest = &self->latest;
    if (!latest->open && power > (step_is_due ? self->step_trigger_power : self->trigger_power))
        landings_begin(self);
    if (latest->open) latest->peak_force = larger(latest->peak_force, force);
    if (is_sounding(latest)) {
        /* The force holds while a foot lands, or each ripple would strike the ground anew. */
        self->force = larger(self->force, latest->gain * latest->peak_force);
    } else {
        const float tail = latest->trusted ? smaller(force, self->force) : 0.0f;
        self->force = larger(self->force - release * self->force, tail);
        if (self->force < 1e-6f) self->force = 0.0f;
    }
    return self->force;
}

/* Applies the classifier's verdict at the end of a tick, sets the next tick's trigger powers, and
 * returns what has become of the latest landing. */
landing_end landings_end_tick(landings *self, const step_verdict *verdict,
                              landing_settings settings);

#endif
