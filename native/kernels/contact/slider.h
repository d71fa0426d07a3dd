/* Provides the interactor of Friction and Scrape: something drawn across a resonator at a set
 * speed. */
#ifndef TREADLE_SLIDER_H
#define TREADLE_SLIDER_H

#include "dsp/physical/friction.h"
#include "kernels/contact/resonator.h"

/* Declares a plugin's parameters after those that every slider has. */
#define SLIDER_PARAMETERS(...) CONTACT_PARAMETERS(NORMAL_FORCE_N, SPEED_MPS, __VA_ARGS__)

/* Holds a friction model and the resonator that it rubs. It must be the first member of the
 * plugin's state. */
typedef struct slider {
    resonator resonator;
    friction friction;
    double rate_hz, frame_s;
    double normal_n, travel_m; /* set by the driver for this frame */
    bool touching;
} slider;

/* [control] Prepares the resonator and seeds the friction's noise. own_bytes is the size of the
 * plugin's struct. */
static inline void slider_prepare(slider *self, const treadle_setup *setup, size_t own_bytes,
                                  random_stream *rng) {
    resonator_prepare(&self->resonator, setup, own_bytes);
    self->friction.grain.rng = random_fork(rng);
    self->rate_hz = setup->rate_hz;
    self->frame_s = 1.0 / setup->rate_hz;
}

/* Sets this frame's load and sliding speed, and returns the state of the contact. */
static inline contact_state slider_draw(slider *self, double normal_n, double speed_mps) {
    const bool was_touching = self->touching;
    self->touching = normal_n > 0.0;
    /* The first frame has no load: it only tells the friction how the surfaces already move. */
    self->normal_n = was_touching ? normal_n : 0.0;
    self->travel_m = speed_mps * self->frame_s;
    if (!self->touching) return CONTACT_APART;
    return speed_mps == 0.0 && was_touching ? CONTACT_RESTING : CONTACT_MOVING;
}

/* Advances the friction by a frame and returns its force on the body. It is the
 * contact_interactor. */
static inline double slider_interact(void *state, double free_motion_m, double compliance) {
    slider *self = state;
    return friction_step(&self->friction, self->travel_m - free_motion_m, compliance,
                         self->normal_n, self->rate_hz);
}

#endif
