/* Declares the config of the GroundForce kernel. */
#ifndef TREADLE_GROUND_FORCE_H
#define TREADLE_GROUND_FORCE_H

#include "kernels/ground_force/floor.h"
#include "kernels/ground_force/room_levels.h"
#include "kernels/ground_force/classifier/step_classifier.h"

/* python: begin */
/* Holds all that Python gives the GroundForce kernel: the floor, the classifier's weights and the
 * room's calibrated levels. */
typedef struct treadle_ground_force_config {
    treadle_floor floor;
    treadle_step_model model;
    treadle_room_levels room;
} treadle_ground_force_config;
/* python: end */

#endif
