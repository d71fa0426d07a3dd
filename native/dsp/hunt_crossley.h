/* Hunt-Crossley contact: force = stiffness * x^exponent * (1 + dissipation * dx/dt) while the
 * compression x is positive.
 *
 * The spring's energy is carried as root^2 / 2 (energy quadratisation). The update is then linear
 * in the unknown force, so it needs no iteration and cannot create energy at any stiffness. */
#ifndef TREADLE_HUNT_CROSSLEY_H
#define TREADLE_HUNT_CROSSLEY_H

#include "dsp/units.h"

typedef struct hunt_crossley {
    double stiffness, exponent, dissipation_s_per_m;
    double compression_m, last_approach_m, root;
} hunt_crossley;

/* One frame. Left alone the two sides would close by free_approach_m, and each newton takes
 * `compliance` metres off that. Returns the force that pushes them apart. */
static inline double hunt_crossley_step(hunt_crossley *self, double free_approach_m,
                                        double compliance, double rate_hz) {
    const double x = self->compression_m;
    double force_n = 0.0;
    if (x > 0.0) {
        const double power = self->exponent == 1.5 ? sqrt(x) : pow(x, self->exponent - 1.0);
        const double slope_squared = 0.5 * (self->exponent + 1.0) * self->stiffness * power;
        const double slope = sqrt(slope_squared);
        const double damping = self->stiffness * power * x * self->dissipation_s_per_m * rate_hz;
        const double resistance = 0.25 * slope_squared + 0.5 * damping;
        const double free_span_m = self->last_approach_m + free_approach_m;
        force_n = (slope * self->root + resistance * free_span_m) / (1.0 + resistance * compliance);
        if (force_n < 0.0) force_n = 0.0; /* surfaces do not stick */
        const double root = self->root + 0.5 * slope * (free_span_m - force_n * compliance);
        self->root = root > 0.0 ? root : 0.0;
    } else {
        self->root = 0.0;
    }
    self->last_approach_m = free_approach_m - force_n * compliance;
    self->compression_m += self->last_approach_m;
    return force_n;
}

/* The stiffness at which a mass stays on a rigid surface for contact_s, for exponent 1.5. */
static inline double hertz_stiffness(double mass_kg, double contact_s, double speed_mps) {
    const double deepest_m = contact_s * speed_mps / 2.9433;
    return 1.25 * mass_kg * speed_mps * speed_mps / pow(deepest_m, 2.5);
}

#endif
