/* Lets the force rise only where a heel or a toe lands.
 *
 * A landing begins when the sound tops the room's predicted decay, or when the classifier hears a
 * foot under other sound. In a quiet room it sounds at once, and rises no further if the classifier
 * disagrees. When other sound is about it waits for the classifier, and is soft while that is in
 * doubt. At its end it is confirmed or rejected, by the verdicts on its loudest part. */
#ifndef TREADLE_LANDINGS_H
#define TREADLE_LANDINGS_H

#include "kernels/ground_force/gait.h"
#include "kernels/ground_force/room_decay.h"
#include "kernels/ground_force/step_threshold.h"

/* Heel and toe make one step, and a sprinter takes about five a second. */
enum { STEP_TICKS = 180, MAX_LANDING_TICKS = 80 };

typedef struct landing {
    bool open;
    bool trusted; /* it did not have to wait, and the force may follow its tail */
    bool has_sounded;
    int32_t age_ticks, ticks_since_peak, ticks_since_surge;
    int32_t late_ticks; /* its age when its gain last rose */
    float peak_power, surge_power, peak_force;
    float gain, earned_gain; /* now, and by the verdicts alone */
    float prior_power; /* of the other sound that it landed under */
    /* The classifier's margins since the last surge: smoothed, and the best of that. */
    float margin, best_margin;
    float best_odds; /* the classifier's own highest, over the whole landing */
} landing;

typedef struct landings {
    step_threshold threshold;
    gait gait;
    room_decay decay;
    landing latest;
    float force;                  /* the output */
    float tick_power, tick_force; /* the peaks of this tick so far */
    float forces[DECAY_TICKS];    /* the peaks of the latest ticks, beside the powers in `decay` */
    /* The power that begins a landing in this tick, and that which does if a step is due. */
    float trigger_power, step_trigger_power;
    float step_power, faintest_power; /* of the latest step, and of the least that may follow it */
    /* Since the onsets of the latest step, confirmed landing and landing of any kind. */
    int32_t step_ticks, foot_ticks, sound_ticks;
    int32_t ticks_since_rejection;
    bool has_toe;
} landings;

typedef struct landing_settings {
    float strictness;
    float attack_ms;
    bool sliding;
} landing_settings;

/* A landing that is dropped is rejected too, but follows too closely on another to be reported. */
typedef enum landing_end { NOT_ENDED, CONFIRMED, REJECTED, DROPPED } landing_end;

/* [control] */
landings landings_at_start(void);

/* The rest are [audio]. */

static inline bool is_sounding(const landing *latest) {
    return latest->open && latest->gain > 0.0f;
}

/* Returns whether the verdicts so far would confirm the landing. */
static inline bool is_believed(const landing *latest) { return latest->best_margin > 0.0f; }

void landings_begin(landings *self);
/* Begins a landing for a sound that the gates missed as they started, if its odds were good. */
bool landings_begin_late(landings *self, float foot_odds);

/* Takes a frame's power and the force that all sound would give, and returns the foot's force.
 * A force that is strong enough for a new step needs less room above the predicted decay. */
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

/* Takes the classifier's verdict, and returns what has become of the latest landing. */
landing_end landings_end_tick(landings *self, const step_verdict *verdict,
                              landing_settings settings);

#endif
