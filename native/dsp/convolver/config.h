/* Describes a convolver's task: its impulse responses, and the inputs and outputs that they
 * join. */
#ifndef TREADLE_CONVOLUTION_H
#define TREADLE_CONVOLUTION_H

#include "treadle_plugin.h"

/* python: begin */
enum { CONVOLUTION_MAX_CHANNELS = 2, CONVOLUTION_MAX_PATHS = 4 };

/* A path convolves one input with an impulse response, and adds the result to one output. */
typedef struct treadle_convolution_path {
    int32_t input, output;
    const float *response; /* at the engine's rate */
} treadle_convolution_path;

/* Lists a convolver's channels and paths. Each output is the sum of its paths, of which it has at
 * least one. */
typedef struct treadle_convolution {
    int32_t input_count, output_count, path_count, response_frames;
    treadle_convolution_path paths[CONVOLUTION_MAX_PATHS];
} treadle_convolution;
/* python: end */

#endif
