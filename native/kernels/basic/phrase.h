#ifndef TREADLE_PHRASE_H
#define TREADLE_PHRASE_H

#include "treadle_plugin.h"

/* python: begin */
typedef struct treadle_phrase_config {
    int32_t count;
    const int64_t *frames; /* rising */
    const uint32_t *messages;
    double repeat_frames; /* 0: once */
} treadle_phrase_config;
/* python: end */

#endif
