/* Models a Hunt-Crossley contact: force = stiffness * x^exponent * (1 + dissipation * dx/dt) while
 * the compression x is positive.
 *
 * The spring's energy is carried as root^2 / 2 (energy quadratisation). The update is then linear
 * in the unknown force, so it needs no iteration and cannot create energy at any stiffness. */
#ifndef TREADLE_HUNT_CROSSLEY_H
#define TREADLE_HUNT_CROSSLEY_H

#include "dsp/units.h"

#define SPHERE_EXPONENT 1.5

/* Holds the parameters and the state of one Hunt-Crossley contact. */
typedef struct hunt_crossley {
    double stiffness, exponent, dissipation_s_per_m;
    double compression_m, last_approach_m, root;
} hunt_crossley;

/* Returns the derivative of the root of the spring's energy by the compression, at compression
 * x. */
static inline double hunt_crossley_tangent(const hunt_crossley *self, double x) {
    const double power = self->exponent == SPHERE_EXPONENT
                             ? sqrt(x)
                             : powf((float)x, (float)(self->exponent - 1.0));
    return sqrt(0.5 * (self->exponent + 1.0) * self->stiffness * power);
}

/* Returns the slope of the energy's root against the compression, to use in this frame. The root
 * belongs half-way between frames. Any slope conserves energy, but the tangent is far out in the
 * frames in which the surfaces meet and part, so those take the chord. */
static inline double hunt_crossley_slope(const hunt_crossley *self, double free_approach_m) {
    const double x = self->compression_m;
    const double before = x - 0.5 * self->last_approach_m, after = x + 0.5 * free_approach_m;
    if (before > 0.0 && after > 0.0) return x > 0.0 ? hunt_crossley_tangent(self, x) : 0.0;
    if (before > 0.0) return self->root / (before - after);
    if (after <= 0.0) return 0.0;
    const double root = hunt_crossley_tangent(self, after) * after * 2.0 / (self->exponent + 1.0);
    return root / (after - before);
}

/* Advances the contact by one frame, and returns the force that pushes its two sides apart. Left
 * alone they would close by free_approach_m, and each newton takes `compliance` metres off that. */
static inline double hunt_crossley_step(hunt_crossley *self, double free_approach_m,
                                        double compliance, double rate_hz) {
    const double slope = hunt_crossley_slope(self, free_approach_m);
    double force_n = 0.0, root = 0.0;
    if (slope > 0.0) {
        /* Damping follows the spring's actual force: restitution hangs on their ratio. */
        const double spring_n = slope * (self->root + 0.5 * slope * self->last_approach_m);
        const double damping =
            spring_n > 0.0 ? spring_n * self->dissipation_s_per_m * rate_hz : 0.0;
        const double resistance = 0.25 * slope * slope + 0.5 * damping;
        const double free_span_m = self->last_approach_m + free_approach_m;
        force_n = (slope * self->root + resistance * free_span_m) / (1.0 + resistance * compliance);
        if (force_n < 0.0) force_n = 0.0; /* surfaces do not stick */
        root = self->root + 0.5 * slope * (free_span_m - force_n * compliance);
    }
    self->root = root > 0.0 ? root : 0.0;
    self->last_approach_m = free_approach_m - force_n * compliance;
    self->compression_m += self->last_approach_m;
    return force_n;
}

/* Returns the stiffness at which a mass that arrives at speed_mps stays on a rigid surface for
 * contact_s, without dissipation. */
static inline double contact_stiffness(double mass_kg, double contact_s, double speed_mps,
                                       double exponent) {
    const double order = exponent + 1.0;
    const double slowing = sqrt(PI) * tgamma(1.0 + 1.0 / order) / tgamma(0.5 + 1.0 / order);
    const double max_depth_m = 0.5 * contact_s * speed_mps / slowing;
    return 0.5 * order * mass_kg * speed_mps * speed_mps / pow(max_depth_m, order);
}

/* Returns the stiffness at which a sphere (a Hertz contact) stays on a rigid surface for
 * contact_s. */
static inline double hertz_stiffness(double mass_kg, double contact_s, double speed_mps) {
    return contact_stiffness(mass_kg, contact_s, speed_mps, SPHERE_EXPONENT);
}

/* Returns d, the dissipation times the arrival speed, that gives a restitution e on a rigid
 * surface. It solves d (1 + e) = log((1 + d) / (1 - d e)), which holds at any stiffness and
 * exponent. */
static inline double dissipation_for_restitution(double restitution) {
    double low = 0.0, high = 1.0 / restitution;
    for (int halving = 0; halving < 16; halving++) {
        const double d = 0.5 * (low + high);
        if (d * (1.0 + restitution) > log((1.0 + d) / (1.0 - d * restitution)))
            low = d;
        else
            high = d;
    }
    return low;
}

#endif
