/* The Crumple kernel: facets buckle, and so strike a modal body at random times and spots. As in
 * crushed paper, their energies follow a power law, and one that gives way sets off others. */
#include "dsp/random.h"
#include "kernels/contact/hammer.h"

HAMMER_PARAMETERS(EFFORT, BUCKLES_PER_S, SPEED_MPS, SPREAD_DB, CLUSTERING);

static const double DISSIPATION_S_PER_M = 0.5, AVALANCHE_S = 0.015;
static const float LENGTHS_OF_BODY = 8.0f;

/* Holds the striker that stands for a facet, and the random process that times the buckles. */
typedef struct crumple {
    hammer hammer;
    random_stream rng;
    double frame_s, avalanche_smoothing;
    double buckles_until_next, pending_buckles;
} crumple;

static void prepare(void *state, const treadle_setup *setup) {
    crumple *self = state;
    hammer_prepare(&self->hammer, setup, sizeof *self);
    self->hammer.striker.contact.dissipation_s_per_m = DISSIPATION_S_PER_M;
    self->rng = (random_stream){setup->seed};
    self->frame_s = 1.0 / setup->rate_hz;
    self->avalanche_smoothing = smoothing(AVALANCHE_S, setup->rate_hz);
    self->buckles_until_next = random_exponential(&self->rng);
}

/* Strikes the body once, at a random spot and speed, and draws the wait for the next buckle. */
static void buckle(crumple *self, const treadle_block *block, int32_t i) {
    /* The chance of a speed above s goes as 1 / s, between the weakest and 1. */
    const float weakest = db_to_gain(-PARAMETER(SPREAD_DB));
    const float fraction = weakest / (weakest + (1.0f - weakest) * random_fraction(&self->rng));
    /* A small facet snaps sooner than a large one. */
    const double contact_s = 1e-3 * PARAMETER(CONTACT_MS) * exp2f(random_signed(&self->rng));
    striker_shape(&self->hammer.striker, PARAMETER(MASS_KG), contact_s, SPHERE_EXPONENT);
    resonator_move(&self->hammer.resonator, LENGTHS_OF_BODY * random_fraction(&self->rng));
    hammer_throw(&self->hammer, PARAMETER(SPEED_MPS) * sqrtf(PARAMETER(EFFORT)) * fraction);
    self->pending_buckles += PARAMETER(CLUSTERING);
    self->buckles_until_next += random_exponential(&self->rng);
}

/* Counts down to the next buckle at a rate set by the effort. It is the contact_driver. */
static inline contact_state drive(void *state, const treadle_block *block, int32_t i,
                                  int32_t *cursor) {
    (void)cursor;
    crumple *self = state;
    const float effort = PARAMETER(EFFORT);
    if (effort > 0.0f) {
        const double per_s = effort * PARAMETER(BUCKLES_PER_S) * (1.0f - PARAMETER(CLUSTERING));
        const double set_off = self->pending_buckles * self->avalanche_smoothing;
        self->pending_buckles -= set_off;
        /* A buckle waits for the last to end, and no more than one waits. */
        if (self->buckles_until_next > 0.0)
            self->buckles_until_next -= per_s * self->frame_s + set_off;
        else if (!striker_touches(&self->hammer.striker))
            buckle(self, block, i);
    }
    return hammer_leave(&self->hammer);
}

CONTACT_FUNCTIONS(crumple, hammer_interact)
const treadle_plugin treadle_crumple = {
    TREADLE_ABI_VERSION, parameter_names, NULL, state_bytes, prepare, NULL, process};
