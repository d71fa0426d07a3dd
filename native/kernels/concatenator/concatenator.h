/* Declares the config of Concatenator's kernel. */
#ifndef TREADLE_CONCATENATOR_H
#define TREADLE_CONCATENATOR_H

#include "kernels/concatenator/unit_map.h"

/* python: begin */
/* Holds the corpus that a Concatenator plays, as a map of units for each stream and surface. */
typedef struct treadle_concatenator_config {
    const unit_map *air, *contact; /* by surface */
    double unit_frames;            /* from one unit to the next in `samples` */
} treadle_concatenator_config;
/* python: end */

#endif
