/* Declares the config of Phrase's kernel. */
#ifndef TREADLE_PHRASE_H
#define TREADLE_PHRASE_H

#include "treadle_plugin.h"

/* python: begin */
/* Holds the MIDI messages that a Phrase plays, the frame of each, and how often they repeat. */
typedef struct treadle_phrase_config {
    int32_t count;
    const int64_t *frames; /* rising */
    const uint32_t *messages;
    double repeat_frames; /* 0: once */
} treadle_phrase_config;
/* python: end */

#endif
