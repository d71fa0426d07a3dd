/* A striker is a mass that meets a surface through a Hunt-Crossley contact: a mallet, a ball or a
 * tip. */
#ifndef TREADLE_STRIKER_H
#define TREADLE_STRIKER_H

#include <stdbool.h>

#include "dsp/physical/hunt_crossley.h"

/* Holds a striker's mass, motion and contact. To make one, set rate_hz, leave the rest zero, and
 * call striker_shape. */
typedef struct striker {
    double rate_hz, mass_kg, contact_s;
    double compliance; /* how far a newton moves it in a frame */
    double motion_m;   /* towards the surface, in the last frame */
    bool arriving;
    hunt_crossley contact;
} striker;

/* Sets the striker's mass and the stiffness of its contact. contact_s is how long it would stay on
 * a rigid surface after arriving at 1 m/s. */
static inline void striker_shape(striker *self, double mass_kg, double contact_s, double exponent) {
    if (mass_kg == self->mass_kg && contact_s == self->contact_s &&
        exponent == self->contact.exponent)
        return;
    /* A change of mass must not bring energy with it. */
    if (mass_kg > self->mass_kg) self->motion_m *= sqrt(self->mass_kg / mass_kg);
    self->mass_kg = mass_kg;
    self->contact_s = contact_s;
    self->compliance = 1.0 / (mass_kg * self->rate_hz * self->rate_hz);
    self->contact.exponent = exponent;
    self->contact.stiffness = contact_stiffness(mass_kg, contact_s, 1.0, exponent);
}

static inline bool striker_touches(const striker *self) {
    return self->contact.compression_m > 0.0;
}

/* Puts the striker at the surface, moving towards it at this speed, from wherever it was. */
static inline void striker_place(striker *self, double speed_mps) {
    self->contact.compression_m = self->contact.root = 0.0;
    self->motion_m = speed_mps / self->rate_hz;
    self->arriving = true;
}

/* Starts a strike at this speed. A striker that already touches the surface stays where it is, and
 * is only sped up. */
static inline void striker_throw(striker *self, double speed_mps) {
    if (striker_touches(self))
        self->motion_m = fmax(self->motion_m, speed_mps / self->rate_hz);
    else
        striker_place(self, speed_mps);
}

/* Advances the striker by one frame, pushed towards the surface by press_n, and returns the force
 * on the surface. Left alone the surface would draw back by free_motion_m, and each newton adds
 * `compliance` metres. */
static inline double striker_step(striker *self, double press_n, double free_motion_m,
                                  double compliance) {
    const double motion_m = self->motion_m + press_n * self->compliance;
    if (self->arriving) self->contact.last_approach_m = self->motion_m - free_motion_m;
    self->arriving = false;
    const double force_n = hunt_crossley_step(&self->contact, motion_m - free_motion_m,
                                              self->compliance + compliance, self->rate_hz);
    self->motion_m = motion_m - force_n * self->compliance;
    return force_n;
}

#endif
