/* Models elasto-plastic friction (Dupont, Hayward, Armstrong and Altpeter 2002). With bristles
 * bent by z and surfaces passing at speed v,
 *
 *     force = s0 z + s1 dz/dt + s2 v + s3 w,      dz/dt = v (1 - yielding(z, v) z / steady(v))
 *
 * where s0 steady(v) is the Stribeck curve and w is noise.
 *
 * A frame is first solved as if the bristles held. If that bends them past breakaway it is solved
 * again with yielding, which is one quadratic, so nothing iterates. The force never does more work
 * than the bristles have stored, at any setting: s3 is a fraction of the force that yielding turns
 * into heat, and s1 rests while the bristles relax against the motion. */
#ifndef TREADLE_FRICTION_H
#define TREADLE_FRICTION_H

#include "dsp/physical/bumps.h"

/* Holds the parameters and the state of one friction contact. Set the first three rows and
 * grain.rng, and leave the rest zero. Any of them may change between frames. stiffness_n_per_m,
 * stribeck_mps, grain_m and dynamic_coefficient are positive. Surfaces that meet while they move
 * start with last_slip_m at their slip in that frame. */
typedef struct friction {
    double stiffness_n_per_m, damping_ns_per_m, viscosity_ns_per_m; /* s0, s1, s2 */
    double static_coefficient, dynamic_coefficient, stribeck_mps;
    double noisiness, grain_m; /* s3 over the sliding force, 0 to 1; the spacing of w's bumps */
    bumps grain;
    double bend_m, last_slip_m, centred_slip_m;
} friction;

/* Below this fraction of the dynamic force the bristles are a plain spring, so nothing creeps. */
#define FRICTION_BREAKAWAY 0.7

/* Changes the bristles' stiffness, s0, without adding to the energy that they hold. */
static inline void friction_stiffen(friction *self, double stiffness_n_per_m) {
    if (stiffness_n_per_m > self->stiffness_n_per_m)
        self->bend_m *= sqrt(self->stiffness_n_per_m / stiffness_n_per_m);
    self->stiffness_n_per_m = stiffness_n_per_m;
}

/* Returns the Stribeck curve at a speed: friction force over normal force in steady sliding,
 * without viscosity. */
static inline double friction_coefficient(const friction *self, double speed_mps) {
    const double ratio = speed_mps * (1.0 / self->stribeck_mps), squared = ratio * ratio;
    const double excess = self->static_coefficient - self->dynamic_coefficient;
    if (excess <= 0.0 || squared > 16.0) return self->dynamic_coefficient;
    /* This is exp(-squared) within 0.0001, as the 16th power of a short series. */
    const double x = squared * (1.0 / 16.0);
    double fall = (1.0 - x) + x * x * (0.5 - x * (1.0 / 6.0));
    for (int squaring = 0; squaring < 4; squaring++) fall *= fall;
    return self->dynamic_coefficient + excess * fall;
}

/* Moves along the surface's bumps by the last slip, and returns the relative noise of the force. */
static inline double friction_noise(friction *self, double rate_hz) {
    if (self->noisiness == 0.0) return 0.0;
    const double count = fabs(self->centred_slip_m) * (1.0 / self->grain_m);
    return self->noisiness * bumps_advance(&self->grain, count, rate_hz);
}

/* Advances the friction by one frame, and returns the force that drags the second surface forwards
 * and holds the first back. Left alone the first surface would slip past the second by free_slip_m,
 * and each newton takes `compliance` metres off that. */
static inline double friction_step(friction *self, double free_slip_m, double compliance,
                                   double normal_n, double rate_hz) {
    if (normal_n <= 0.0) {
        self->bend_m = 0.0;
        self->last_slip_m = self->centred_slip_m = free_slip_m;
        return 0.0;
    }
    const double spring = self->stiffness_n_per_m;
    const double steady_n = normal_n * friction_coefficient(self, self->centred_slip_m * rate_hz);
    const double breakaway_n = FRICTION_BREAKAWAY * self->dynamic_coefficient * normal_n;
    const double noise = friction_noise(self, rate_hz);
    /* Taking the spring's force at the end of the frame already damps by half a frame's worth. */
    const double wanted_damper = self->damping_ns_per_m * rate_hz - 0.5 * spring;
    double damper = wanted_damper > 0.0 ? wanted_damper : 0.0;
    const double viscous = self->viscosity_ns_per_m * rate_hz;
    /* A body takes work over the mean of the slips before and after a force. */
    const double give = 0.5 * compliance, free_m = 0.5 * (self->last_slip_m + free_slip_m);

    /* The frame is mirrored so that the slip is positive, which makes the force exactly odd. */
    const double sign = copysign(1.0, free_m - give * spring * self->bend_m);
    const double bend_m = sign * self->bend_m, drive_m = sign * free_m;
    const double excess_m = drive_m - give * spring * bend_m;
    const double resistance = 1.0 + give * (spring + damper + viscous);
    double slip_m = excess_m * (1.0 / resistance), new_bend_m = bend_m + slip_m;
    const double held_n = spring * new_bend_m;
    double force_n = held_n + (damper + viscous) * slip_m;

    if (held_n > breakaway_n) {
        const double per_steady_m = spring / steady_n;
        double yielding = 1.0;
        if (held_n < steady_n)
            yielding = smooth_step((held_n - breakaway_n) / (steady_n - breakaway_n));
        const double flow = yielding * per_steady_m, bent = bend_m * per_steady_m;
        const double loaded = bent <= 0.0 ? 0.0 : bent < 1.0 ? bent : 1.0;
        const double rough_spring = spring * (1.0 + noise * yielding * loaded);
        const double slack = 1.0 - flow * bend_m; /* negative while the bristles relax */
        /* slip + give * force = drive, with new bend = (bend + slip) / (1 + flow * slip). */
        const double surplus_m = drive_m - give * rough_spring * bend_m;
        if (surplus_m > 0.0) {
            const double lag = 1.0 + give * viscous;
            const double a = flow * lag;
            if (slack < 0.0) damper = 0.0;
            const double b = lag - flow * surplus_m + give * (rough_spring + damper) * slack;
            const double root = sqrt(b * b + 4.0 * a * surplus_m);
            const double above = b > 0.0 ? 2.0 * surplus_m : root - b;
            const double below = b > 0.0 ? root + b : 2.0 * a;
            slip_m = above / below;
            new_bend_m = (bend_m * below + above) / (below + flow * above);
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
