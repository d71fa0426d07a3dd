/* Provides the interactor of Impact, Bounce, Roll and Crumple: a striker on a resonator. */
#ifndef TREADLE_HAMMER_H
#define TREADLE_HAMMER_H

#include "dsp/physical/striker.h"
#include "kernels/contact/resonator.h"

/* Declares a plugin's parameters after those that every hammer has. */
#define HAMMER_PARAMETERS(...) CONTACT_PARAMETERS(MASS_KG, CONTACT_MS, __VA_ARGS__)
enum { HAMMER_MASS_KG = 3, HAMMER_CONTACT_MS };
#define GRAVITY_MPS2 9.81

/* Holds a striker and the resonator that it hits. It must be the first member of the plugin's
 * state. */
typedef struct hammer {
    resonator resonator;
    striker striker;
    double press_n, surface_rise_m; /* set by the driver for this frame */
    int32_t frames_to_stay;
} hammer;

/* [control] Prepares the resonator and the striker. own_bytes is the size of the plugin's
 * struct. */
static inline void hammer_prepare(hammer *self, const treadle_setup *setup, size_t own_bytes) {
    resonator_prepare(&self->resonator, setup, own_bytes);
    self->striker.rate_hz = setup->rate_hz;
}

/* Gives the striker the mass and the contact time that the parameters have at frame i. */
static inline void hammer_shape(hammer *self, const treadle_block *block, int32_t i,
                                double exponent) {
    striker_shape(&self->striker, PARAMETER(HAMMER_MASS_KG), 1e-3 * PARAMETER(HAMMER_CONTACT_MS),
                  exponent);
}

/* Keeps the striker at the body for another 20 ms, since a light body swings back and meets it
 * again. */
static inline void hammer_stay(hammer *self) {
    self->frames_to_stay = (int32_t)(0.02 * self->striker.rate_hz);
}

/* Sends the striker against the body at this speed. */
static inline void hammer_throw(hammer *self, double speed_mps) {
    striker_throw(&self->striker, speed_mps);
    hammer_stay(self);
}

/* Counts down to taking the striker away, and returns whether it is still near the body. Call it in
 * each frame in which nothing holds the striker to the body. */
static inline contact_state hammer_leave(hammer *self) {
    if (striker_touches(&self->striker)) hammer_stay(self);
    if (!self->frames_to_stay) return CONTACT_APART;
    self->frames_to_stay--;
    return CONTACT_MOVING;
}

/* Advances the striker by a frame and returns its force on the body. It is the
 * contact_interactor. */
static inline double hammer_interact(void *state, double free_motion_m, double compliance) {
    hammer *self = state;
    return striker_step(&self->striker, self->press_n, free_motion_m - self->surface_rise_m,
                        compliance);
}

#endif
