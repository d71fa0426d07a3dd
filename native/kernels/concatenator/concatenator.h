#ifndef TREADLE_CONCATENATOR_H
#define TREADLE_CONCATENATOR_H

#include "kernels/concatenator/unit_map.h"

/* python: begin */
typedef struct treadle_concatenator_config {
    const unit_map *air, *contact; /* by surface */
    double unit_frames;            /* from one unit to the next in `samples` */
} treadle_concatenator_config;
/* python: end */

#endif
