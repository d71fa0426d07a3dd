/* Elasto-plastic friction (Dupont, Hayward, Armstrong and Altpeter 2002). With bristles bent by z
 * and surfaces passing at speed v,
 *
 *     force = s0 z + s1 dz/dt + s2 v + s3 w,      dz/dt = v (1 - yielding(z, v) z / steady(v))
 *
 * where s0 steady(v) is the Stribeck curve and w is noise.
 *
 * A frame is first solved as if the bristles held. If that bends them past breakaway it is solved
 * again with yielding, which is one quadratic, so nothing iterates. The force never does more work
 * than the bristles have stored, at any setting: s3 is a share of the force that yielding turns
 * into heat, and s1 rests while the bristles relax against the motion, where it would add energy. */
#ifndef TREADLE_FRICTION_H
#define TREADLE_FRICTION_H

#include "dsp/bumps.h"

/* Set the first three rows and grain.chance, and leave the rest zero. Any of them may change
 * between frames. stiffness_n_per_m, stribeck_mps, grain_m and dynamic_coefficient are positive.
 * Surfaces that meet while they move start with last_slip_m at their slip in that frame. */
typedef struct friction {
    double stiffness_n_per_m, damping_ns_per_m, viscosity_ns_per_m; /* s0, s1, s2 */
    double static_coefficient, dynamic_coefficient, stribeck_mps;
    double noisiness, grain_m; /* s3 over the sliding force, 0 to 1; the spacing of w's bumps */
    bumps grain;
    double bend_m, last_slip_m, centred_slip_m;
} friction;

/* Below this share of the dynamic force the bristles are a plain spring, so nothing creeps. */
#define FRICTION_BREAKAWAY 0.7
/* Finer noise would be aliased at some sample rates and not at others. */
#define FRICTION_MOST_BUMPS_PER_S 40000.0

/* The Stribeck curve: force over normal force in steady sliding, without viscosity. */
static inline double friction_coefficient(const friction *self, double speed_mps) {
    const double ratio = speed_mps * (1.0 / self->stribeck_mps), squared = ratio * ratio;
    const double excess = self->static_coefficient - self->dynamic_coefficient;
    if (excess <= 0.0 || squared > 16.0) return self->dynamic_coefficient;
    return self->dynamic_coefficient + excess * expf((float)-squared);
}

static inline double friction_noise(friction *self, double rate_hz) {
    if (self->noisiness == 0.0) return 0.0;
    const double count = fabs(self->centred_slip_m) * (1.0 / self->grain_m);
    const double most = FRICTION_MOST_BUMPS_PER_S / rate_hz;
    return self->noisiness * bumps_advance(&self->grain, count < most ? count : most);
}

/* One frame. Left alone the first surface would slip past the second by free_slip_m, and each
 * newton takes `compliance` metres off that. Returns the force that drags the second surface
 * forwards and holds the first back. */
static inline double friction_step(friction *self, double free_slip_m, double compliance,
                                   double normal_n, double rate_hz) {
    if (normal_n <= 0.0) {
        self->bend_m = 0.0;
        self->last_slip_m = self->centred_slip_m = free_slip_m;
        return 0.0;
    }
    const double spring = self->stiffness_n_per_m, load_m = normal_n / spring;
    const double steady_m = load_m * friction_coefficient(self, self->centred_slip_m * rate_hz);
    const double breakaway_m = FRICTION_BREAKAWAY * self->dynamic_coefficient * load_m;
    const double noise = friction_noise(self, rate_hz);
    /* Taking the spring's force at the end of the frame already damps by half a frame's worth. */
    const double wanted_damper = self->damping_ns_per_m * rate_hz - 0.5 * spring;
    double damper = wanted_damper > 0.0 ? wanted_damper : 0.0;
    const double viscous = self->viscosity_ns_per_m * rate_hz;
    /* A body takes work over the mean of the slips before and after a force. */
    const double give = 0.5 * compliance, free_m = 0.5 * (self->last_slip_m + free_slip_m);

    /* Mirrored so that the slip is positive, which makes the force exactly odd. */
    const double sign = copysign(1.0, free_m - give * spring * self->bend_m);
    const double bend_m = sign * self->bend_m, drive_m = sign * free_m;
    double slip_m =
        (drive_m - give * spring * bend_m) * (1.0 / (1.0 + give * (spring + damper + viscous)));
    double new_bend_m = bend_m + slip_m;
    double force_n = spring * new_bend_m + (damper + viscous) * slip_m;

    if (new_bend_m > breakaway_m) {
        const double per_steady = 1.0 / steady_m;
        const double yielding =
            new_bend_m >= steady_m
                ? 1.0
                : smooth_step((new_bend_m - breakaway_m) / (steady_m - breakaway_m));
        const double flow = yielding * per_steady;
        const double loaded = bend_m <= 0.0 ? 0.0 : bend_m < steady_m ? bend_m * per_steady : 1.0;
        const double rough_spring = spring * (1.0 + noise * yielding * loaded);
        if (flow * bend_m > 1.0) damper = 0.0;
        /* slip + give * force = drive, with new bend = (bend + slip) / (1 + flow * slip). */
        const double surplus_m = drive_m - give * rough_spring * bend_m;
        if (surplus_m > 0.0) {
            const double lag = 1.0 + give * viscous;
            const double a = flow * lag;
            const double b = lag - flow * surplus_m +
                             give * (rough_spring + damper) * (1.0 - flow * bend_m);
            const double root = sqrt(b * b + 4.0 * a * surplus_m);
            slip_m = b > 0.0 ? 2.0 * surplus_m / (root + b) : (root - b) * (0.5 / a);
            new_bend_m = (bend_m + slip_m) / (1.0 + flow * slip_m);
            force_n = rough_spring * new_bend_m + damper * (new_bend_m - bend_m) + viscous * slip_m;
        } else { /* a bump has stopped the slip */
            slip_m = 0.0;
            new_bend_m = bend_m;
            force_n = give > 0.0 ? drive_m / give : spring * bend_m;
        }
    }
    self->bend_m = sign * new_bend_m;
    self->centred_slip_m = sign * slip_m;
    self->last_slip_m = free_slip_m - sign * force_n * compliance;
    return sign * force_n;
}

#endif
