/* Declares the config of a hiss layer, which is noise in bands. */
#ifndef TREADLE_HISS_LAYER_H
#define TREADLE_HISS_LAYER_H

#include "kernels/footsteps/ground.h"

/* python: begin */
enum { TREADLE_HISS_BANDS = 8 };

/* Describes a hiss layer: the centre and energy of each band, their Q, and the noise's course over
 * time. */
typedef struct treadle_hiss_layer {
    float centres_hz[TREADLE_HISS_BANDS], energies[TREADLE_HISS_BANDS], q;
    treadle_flow flow;
    float variation_db; /* of the spectrum, from step to step */
} treadle_hiss_layer;
/* python: end */

#endif
