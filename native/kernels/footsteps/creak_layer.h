/* Declares the config of a creak layer, which is a loose board that sticks and slips. */
#ifndef TREADLE_CREAK_LAYER_H
#define TREADLE_CREAK_LAYER_H

#include "kernels/footsteps/ground.h"

/* python: begin */
/* Describes a creak layer: the board's modes, how it bends, and how fast and how often it slips. */
typedef struct treadle_creak_layer {
    treadle_mode_table table;  /* rising in pitch; gains as for an impact layer */
    treadle_flow flow;         /* of the board's bending */
    float slips_per_s;         /* while a step of force 1 bends it fastest */
    float likelihood;          /* that a step creaks */
} treadle_creak_layer;
/* python: end */

#endif
