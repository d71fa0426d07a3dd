/* Declares the config of the Foley kernel. */
#ifndef TREADLE_FOLEY_H
#define TREADLE_FOLEY_H

#include "kernels/footsteps/ground.h"

/* python: begin */
/* Says how a key meets its ground: with a heel, with a toe, or as a hit without a shoe. */
enum treadle_foley_stroke { TREADLE_FOLEY_HEEL = 0, TREADLE_FOLEY_TOE = 1, TREADLE_FOLEY_HIT = 2 };

/* Says which ground or prop a key plays, and with which stroke. */
typedef struct treadle_foley_key {
    int32_t ground; /* -1: the key is silent */
    int32_t stroke;
} treadle_foley_key;

/* Holds the grounds, props and shoes of a Foley node, and what each key plays. */
typedef struct treadle_foley_config {
    int32_t ground_count, shoe_count;
    const treadle_ground *grounds;
    const treadle_shoe *shoes;
    treadle_foley_key keys[128];
} treadle_foley_config;
/* python: end */

#endif
