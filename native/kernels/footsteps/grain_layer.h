/* Declares the config of a grain layer, which is loose ground that is heard as many small
 * impacts. */
#ifndef TREADLE_GRAIN_LAYER_H
#define TREADLE_GRAIN_LAYER_H

#include "kernels/footsteps/ground.h"

/* python: begin */
enum { TREADLE_GRAIN_BINS = 64 };

/* Describes a grain layer: the spectrum, number, energies and resonance of its grains. */
typedef struct treadle_grain_layer {
    /* Each bin is as likely as the next. Energies are the squared output, summed over seconds,
     * that a step of force 1 would give if all of its grains fell in that bin. */
    float bin_edges_hz[TREADLE_GRAIN_BINS + 1];
    float bin_energies[TREADLE_GRAIN_BINS];
    float grains_per_step;
    treadle_flow flow;
    float exponent, range_ratio;  /* p(E) is E^exponent from 1 to range_ratio */
    float resonance_q;
    float rise;                   /* of the pitch in one time constant, as a fraction: bubbles */
    int32_t modes_per_grain;
    float variation_db;           /* of the spectrum and the density, from step to step */
} treadle_grain_layer;
/* python: end */

#endif
