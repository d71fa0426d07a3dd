/* The Friction kernel: rubs a modal body with elasto-plastic friction. */
#include "kernels/contact/slider.h"

SLIDER_PARAMETERS(STATIC_COEFFICIENT, DYNAMIC_COEFFICIENT, STRIBECK_MPS, STIFFNESS_N_PER_M,
                  DAMPING_NS_PER_M, VISCOSITY_NS_PER_M, NOISINESS, GRAIN_M);

static void prepare(void *state, const treadle_setup *setup) {
    slider_prepare(state, setup, sizeof(slider), &(random_stream){setup->seed});
}

/* Copies the parameters at frame i into the friction model. */
static void read_surface_parameters(friction *surfaces, const treadle_block *block, int32_t i) {
    friction_stiffen(surfaces, PARAMETER(STIFFNESS_N_PER_M));
    surfaces->damping_ns_per_m = PARAMETER(DAMPING_NS_PER_M);
    surfaces->viscosity_ns_per_m = PARAMETER(VISCOSITY_NS_PER_M);
    surfaces->static_coefficient = PARAMETER(STATIC_COEFFICIENT);
    surfaces->dynamic_coefficient = PARAMETER(DYNAMIC_COEFFICIENT);
    surfaces->stribeck_mps = PARAMETER(STRIBECK_MPS);
    /* Left against a bump, a body would chatter there for ever, with nothing to damp it. */
    surfaces->noisiness = PARAMETER(SPEED_MPS) == 0.0f ? 0.0f : PARAMETER(NOISINESS);
    surfaces->grain_m = PARAMETER(GRAIN_M);
}

/* Sets the load and the speed of the rubbing for frame i. It is the contact_driver. */
static inline contact_state drive(void *state, const treadle_block *block, int32_t i,
                                  int32_t *cursor) {
    (void)cursor;
    slider *self = state;
    if (starts_tick(block, i)) read_surface_parameters(&self->friction, block, i);
    return slider_draw(self, PARAMETER(NORMAL_FORCE_N), PARAMETER(SPEED_MPS));
}

CONTACT_FUNCTIONS(slider, slider_interact)
const treadle_plugin treadle_friction = {
    TREADLE_ABI_VERSION, parameter_names, NULL, state_bytes, prepare, NULL, process};
