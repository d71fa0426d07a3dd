/* Convolves with long responses, with no latency, on one thread and at any block size.
 *
 * The first taps are applied directly. Stages of ever larger partitions take the rest, each working
 * a little on every tick of 64 frames. A stage whose input has died away does nothing. */
#ifndef TREADLE_CONVOLVER_H
#define TREADLE_CONVOLVER_H

#include "dsp/convolver/stage.h"

/* Each stage has partitions four times as long as the last: 64 to 16,384 frames. */
enum { CONVOLVER_MAX_STAGES = 5 };

/* Holds a convolver's state: the direct taps of each path, the recent input, and the stages. */
typedef struct convolver {
    const treadle_convolution *routing;
    const convolver_loops *loops;
    float taps[CONVOLUTION_MAX_PATHS][DIRECT_TAPS];
    convolver_input buffer;
    int32_t stage_count;
    convolver_stage stages[CONVOLVER_MAX_STAGES];
} convolver;

/* [control] Takes a convolver's arrays from the arena and transforms its responses. With no memory
 * in the arena it only measures. `routing` must outlive the convolver. */
void convolver_lay_out(convolver *self, const treadle_convolution *routing, int32_t simd,
                       arena *memory);

/* [audio] Returns the convolver to silence, in a time that does not grow with the response. */
void convolver_reset(convolver *self);

/* [audio] Convolves `frames` of the inputs into the outputs. An output may be the same array as an
 * input. */
void convolver_process(convolver *self, const float *const *inputs, float *const *outputs,
                       int32_t frames);

#endif
