/* Declares the config of an impact layer, which is a solid floor that the sole strikes. */
#ifndef TREADLE_IMPACT_LAYER_H
#define TREADLE_IMPACT_LAYER_H

#include "kernels/footsteps/ground.h"

/* python: begin */
/* Describes an impact layer: the floor's modes, and the sole's contact with it. */
typedef struct treadle_impact_layer {
    treadle_mode_table table; /* gains are amplitudes after a short blow of force 1 */
    double contact_s;         /* at force 1; softer steps last longer */
    double modal_mass_kg;
    float coherence;          /* 1: all modes start in phase, as right beside the foot */
} treadle_impact_layer;
/* python: end */

#endif
