/* Declares the config of FilePlayer's kernel. */
#ifndef TREADLE_FILE_PLAYER_H
#define TREADLE_FILE_PLAYER_H

#include "treadle_plugin.h"

/* python: begin */
/* Holds the samples that a FilePlayer plays, and whether it loops and starts by itself. */
typedef struct treadle_file_player_config {
    const float *samples; /* interleaved, at the engine's rate */
    int64_t frames;
    int32_t loop, autoplay;
} treadle_file_player_config;
/* python: end */

#endif
