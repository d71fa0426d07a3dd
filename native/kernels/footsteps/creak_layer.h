#ifndef TREADLE_CREAK_LAYER_H
#define TREADLE_CREAK_LAYER_H

#include "kernels/footsteps/ground.h"

/* python: begin */
typedef struct treadle_creak_layer {
    treadle_mode_table table;  /* rising in pitch; gains as for an impact layer */
    treadle_flow flow;         /* of the board's bending */
    float slips_per_s;         /* while a step of force 1 bends it fastest */
    float likelihood;          /* that a step creaks */
} treadle_creak_layer;
/* python: end */

#endif
