/* The Bounce kernel: drops a striker on a modal body under gravity. Nothing times the bounces: each
 * follows from the rebound before it. */
#include "dsp/random.h"
#include "kernels/contact/hammer.h"
#include "kernels/contact/strikes.h"

HAMMER_PARAMETERS(HEIGHT_M, RESTITUTION, IRREGULARITY);
TREADLE_TRIGGERS(DROP);

/* Slower landings share one dissipation, which brings the object to rest. */
static const double MIN_LANDING_MPS = 0.005;
/* How far along the body an irregular object strays for each m/s of a bounce. */
static const float STRAY_PER_MPS = 0.3f;

/* Holds the falling object, the body that it lands on, and whether it is in the air. */
typedef struct bounce {
    hammer hammer;
    strikes strikes;
    random_stream rng;
    bool dropped, flying;
} bounce;

static void prepare(void *state, const treadle_setup *setup) {
    bounce *self = state;
    hammer_prepare(&self->hammer, setup, sizeof *self);
    self->strikes = strikes_for(setup);
    self->rng = (random_stream){setup->seed};
}

/* Sets up the contact for one landing: its energy loss, and where on the body it falls. */
static void land(bounce *self, const treadle_block *block, int32_t i) {
    striker *ball = &self->hammer.striker;
    resonator *floor = &self->hammer.resonator;
    const float irregularity = PARAMETER(IRREGULARITY);
    const double speed_mps = fmax(ball->motion_m * ball->rate_hz, MIN_LANDING_MPS);
    /* Landing off its centre, an object turns some of its rebound into spin. */
    const float off_centre = random_fraction(&self->rng);
    const double restitution = PARAMETER(RESTITUTION) * (1.0 - 0.6 * irregularity * off_centre);
    hammer_shape(&self->hammer, block, i, SPHERE_EXPONENT);
    self->hammer.press_n = ball->mass_kg * GRAVITY_MPS2;
    ball->contact.dissipation_s_per_m = dissipation_for_restitution(restitution) / speed_mps;
    if (irregularity > 0.0f && speed_mps > MIN_LANDING_MPS) {
        const float stray = STRAY_PER_MPS * irregularity * (float)speed_mps;
        resonator_move(floor, floor->spot + stray * random_signed(&self->rng));
    }
}

/* Starts a drop when one is asked for, and prepares each landing. It is the contact_driver. */
static inline contact_state drive(void *state, const treadle_block *block, int32_t i,
                                  int32_t *cursor) {
    bounce *self = state;
    striker *ball = &self->hammer.striker;
    const float strength = strike_at(&self->strikes, block, i, cursor);
    if (strength > 0.0f) {
        hammer_shape(&self->hammer, block, i, SPHERE_EXPONENT);
        ball->contact.dissipation_s_per_m = 0.0; /* until the landing sets it */
        striker_place(ball, strength * sqrt(2.0 * GRAVITY_MPS2 * PARAMETER(HEIGHT_M)));
        self->dropped = true;
        self->flying = true;
    }
    if (!self->dropped) return CONTACT_APART;
    if (self->flying && striker_touches(ball)) land(self, block, i);
    self->flying = !striker_touches(ball);
    return self->flying ? CONTACT_MOVING : CONTACT_RESTING;
}

CONTACT_FUNCTIONS(bounce, hammer_interact)
const treadle_plugin treadle_bounce = {
    TREADLE_ABI_VERSION, parameter_names, trigger_names, state_bytes, prepare, NULL, process};
