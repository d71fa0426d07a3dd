/* Models the rough path under something that rolls or scrapes. */
#ifndef TREADLE_TRACK_H
#define TREADLE_TRACK_H

#include "dsp/physical/bumps.h"
#include "kernels/contact/resonator.h"

/* Holds a random surface profile, and the travel that has not yet moved the contact spot. */
typedef struct track {
    roughness surface;
    bumps patches;
    double height, unmoved_m;
} track;

/* Returns a new track whose bumps are seeded from `rng`. */
static inline track track_from(random_stream *rng) {
    const roughness surface = roughness_from(rng);
    return (track){.surface = surface, .patches.rng = random_fork(rng)};
}

/* Advances by one frame's travel. Returns how far the surface rises, in heights of its bumps. Grit
 * makes a few short patches far rougher, which gives the ticks and catches of a real surface. */
static inline double track_rise(track *self, double travel_m, double bump_spacing_m, double grit,
                                double rate_hz) {
    const double MAX_PATCH_ROUGHNESS = 30.0, PATCHES_PER_BUMP = 0.83;
    const double before = self->height, count = fabs(travel_m) / bump_spacing_m;
    const double patch =
        0.5 + 0.5 * bumps_advance(&self->patches, PATCHES_PER_BUMP * count, rate_hz);
    double rare = patch;
    for (int squaring = 0; squaring < 5; squaring++) rare *= rare;
    self->height = roughness_advance(&self->surface, count, rate_hz);
    self->unmoved_m += travel_m;
    return (self->height - before) * (1.0 + grit * MAX_PATCH_ROUGHNESS * rare);
}

/* Rotates a ball by `cycles`, and returns the factor by which that side of it scales the roughness.
 * No ball is the same all round, and the pulse of its rotation tells the ear its size and speed. */
static inline double ball_unevenness(double *phase_cycles, double cycles, double irregularity) {
    *phase_cycles += cycles;
    if (*phase_cycles >= 1.0) *phase_cycles -= floor(*phase_cycles);
    return 1.0 + irregularity * (2.0 * smooth_step(fabs(2.0 * *phase_cycles - 1.0)) - 1.0);
}

/* Moves the spot at which the body is touched by the distance travelled. Call it while the surfaces
 * are apart. The modes then swell and fade as the contact passes their nodes, which is much of what
 * makes it sound as if it travels. */
static inline void track_move_contact(track *self, resonator *body) {
    const double BODY_LENGTH_M = 0.6, MIN_MOVE_M = 0.004, MAX_MOVE_M = 0.02;
    if (fabs(self->unmoved_m) < MIN_MOVE_M) return;
    /* Moving the whole way after a long unbroken stretch would change the tone at a stroke. */
    const double move_m = fmax(fmin(self->unmoved_m, MAX_MOVE_M), -MAX_MOVE_M);
    resonator_move(body, body->spot + (float)(move_m / BODY_LENGTH_M));
    self->unmoved_m = 0.0;
}

#endif
