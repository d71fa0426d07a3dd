/* The Impact kernel: strikes a modal body with a mass, which can also be pressed against it. */
#include "kernels/contact/hammer.h"
#include "kernels/contact/strikes.h"

HAMMER_PARAMETERS(SPEED_MPS, EXPONENT, DISSIPATION_S_PER_M, PRESS_N);
TREADLE_TRIGGERS(STRIKE);

/* Holds the striker with its body, and the detector that says when to strike. */
typedef struct impact {
    hammer hammer;
    strikes strikes;
} impact;

static void prepare(void *state, const treadle_setup *setup) {
    impact *self = state;
    hammer_prepare(&self->hammer, setup, sizeof *self);
    self->strikes = strikes_for(setup);
}

/* Throws the striker when a strike is due, and applies press_n. It is the contact_driver. */
static inline contact_state drive(void *state, const treadle_block *block, int32_t i,
                                  int32_t *cursor) {
    impact *self = state;
    hammer *head = &self->hammer;
    const float strength = strike_at(&self->strikes, block, i, cursor);
    const float press_n = PARAMETER(PRESS_N);
    const bool arrives = strength > 0.0f || (press_n > 0.0f && !head->frames_to_stay);
    const bool steady = !arrives && press_n == head->press_n && striker_touches(&head->striker);
    if (arrives || (head->frames_to_stay && starts_tick(block, i))) {
        hammer_shape(head, block, i, PARAMETER(EXPONENT));
        head->striker.contact.dissipation_s_per_m = PARAMETER(DISSIPATION_S_PER_M);
    }
    if (arrives) hammer_throw(head, strength * PARAMETER(SPEED_MPS));
    head->press_n = press_n;
    if (press_n == 0.0f) return hammer_leave(head);
    return steady ? CONTACT_RESTING : CONTACT_MOVING;
}

CONTACT_FUNCTIONS(impact, hammer_interact)
const treadle_plugin treadle_impact = {
    TREADLE_ABI_VERSION, parameter_names, trigger_names, state_bytes, prepare, NULL, process};
