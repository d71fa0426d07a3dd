/* The Roll kernel: a striker is held down by its weight on a rough track. Slowly it rumbles;
 * faster, it skips. */
#include "kernels/contact/hammer.h"
#include "kernels/contact/track.h"

HAMMER_PARAMETERS(SPEED_MPS, RADIUS_M, ROUGHNESS_M, BUMP_SPACING_M, GRIT, IRREGULARITY);

/* High, because a skip arrives at a few cm/s and must not go on bouncing. */
static const double DISSIPATION_S_PER_M = 20.0;

/* Holds the ball with the body under it, its track, and how far the ball has rotated. */
typedef struct roll {
    hammer hammer;
    track track;
    double phase_cycles, frame_s;
    bool placed;
} roll;

static void prepare(void *state, const treadle_setup *setup) {
    roll *self = state;
    hammer_prepare(&self->hammer, setup, sizeof *self);
    self->hammer.striker.contact.dissipation_s_per_m = DISSIPATION_S_PER_M;
    self->track = track_from(&(random_stream){setup->seed});
    self->frame_s = 1.0 / setup->rate_hz;
}

/* Moves the ball along the track by one frame. It is the contact_driver. */
static inline contact_state drive(void *state, const treadle_block *block, int32_t i,
                                  int32_t *cursor) {
    (void)cursor;
    roll *self = state;
    hammer *ball = &self->hammer;
    const double travel_m = PARAMETER(SPEED_MPS) * self->frame_s;
    if (!self->placed && travel_m == 0.0) return CONTACT_APART;
    if (!self->placed || starts_tick(block, i)) {
        hammer_shape(ball, block, i, SPHERE_EXPONENT);
        ball->press_n = ball->striker.mass_kg * GRAVITY_MPS2;
        self->placed = true;
    }
    const double cycles = fabs(travel_m) / (2.0 * PI * PARAMETER(RADIUS_M));
    const double rise = track_rise(&self->track, travel_m, PARAMETER(BUMP_SPACING_M),
                                   PARAMETER(GRIT), ball->striker.rate_hz);
    ball->surface_rise_m =
        rise * PARAMETER(ROUGHNESS_M) *
        ball_unevenness(&self->phase_cycles, cycles, PARAMETER(IRREGULARITY));
    if (striker_touches(&ball->striker)) return travel_m == 0.0 ? CONTACT_RESTING : CONTACT_MOVING;
    track_move_contact(&self->track, &ball->resonator);
    return CONTACT_MOVING;
}

CONTACT_FUNCTIONS(roll, hammer_interact)
const treadle_plugin treadle_roll = {
    TREADLE_ABI_VERSION, parameter_names, NULL, state_bytes, prepare, NULL, process};
