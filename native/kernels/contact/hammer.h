/* The interactor of Impact, Bounce, Roll and Crumple: a striker on a resonator. */
#ifndef TREADLE_HAMMER_H
#define TREADLE_HAMMER_H

#include "dsp/physical/striker.h"
#include "kernels/contact/resonator.h"

#define HAMMER_PARAMETERS(...) CONTACT_PARAMETERS(MASS_KG, CONTACT_MS, __VA_ARGS__)
enum { HAMMER_MASS_KG = 3, HAMMER_CONTACT_MS };
#define GRAVITY_MPS2 9.81

/* The first member of the plugin's state. */
typedef struct hammer {
    resonator resonator;
    striker striker;
    double press_n, surface_rise_m; /* the driver's, for this frame */
    int32_t frames_to_stay;
} hammer;

static inline void hammer_prepare(hammer *self, const treadle_setup *setup, size_t own_bytes) {
    resonator_prepare(&self->resonator, setup, own_bytes);
    self->striker.rate_hz = setup->rate_hz;
}

static inline void hammer_shape(hammer *self, const treadle_block *block, int32_t i,
                                double exponent) {
    striker_shape(&self->striker, PARAMETER(HAMMER_MASS_KG), 1e-3 * PARAMETER(HAMMER_CONTACT_MS),
                  exponent);
}

/* A light body swings back and meets the striker again, so it is not taken away at once. */
static inline void hammer_stay(hammer *self) {
    self->frames_to_stay = (int32_t)(0.02 * self->striker.rate_hz);
}

static inline void hammer_throw(hammer *self, double speed_mps) {
    striker_throw(&self->striker, speed_mps);
    hammer_stay(self);
}

/* Call in each frame in which nothing holds the striker to the body. */
static inline contact_state hammer_leave(hammer *self) {
    if (striker_touches(&self->striker)) hammer_stay(self);
    if (!self->frames_to_stay) return CONTACT_APART;
    self->frames_to_stay--;
    return CONTACT_MOVING;
}

static inline double hammer_interact(void *state, double free_motion_m, double compliance) {
    hammer *self = state;
    return striker_step(&self->striker, self->press_n, free_motion_m - self->surface_rise_m,
                        compliance);
}

#endif
