/* A stage convolves with one stretch of a convolver's responses, in partitions of one size, by
 * overlap-save with a history of spectra. The work on a window is spread over the ticks until the
 * next window is full. */
#ifndef TREADLE_CONVOLVER_STAGE_H
#define TREADLE_CONVOLVER_STAGE_H

#include "dsp/arena.h"
#include "dsp/convolver/config.h"
#include "dsp/convolver/loops.h"

enum { CONVOLVER_TICK_FRAMES = DIRECT_TAPS };

/* Holds a convolver's recent input, and how long that has been silent. */
typedef struct convolver_input {
    /* A ring holds three of the largest partitions: two are being transformed while one fills. A
     * copy of the last tick lies before the first, for the direct taps. */
    float *rings[CONVOLUTION_MAX_CHANNELS];
    int32_t ring_frames, position, quiet_frames;
} convolver_input;

/* Holds one stage's spectra of the responses and of past input, and the progress of its work. */
typedef struct convolver_stage {
    const treadle_convolution *routing;
    const convolver_loops *loops;
    int32_t partition_frames, partition_count;
    int32_t pass_count; /* passes over the whole window, until its blocks fit one task */
    spectrum_stack responses[CONVOLUTION_MAX_PATHS], histories[CONVOLUTION_MAX_CHANNELS];
    window_ages ages;
    /* A window is transformed into the work space, where the output then takes its place. */
    split_complex windows[CONVOLUTION_MAX_CHANNELS], work[CONVOLUTION_MAX_CHANNELS];
    /* One result is played while the other is computed. */
    float *results[2][CONVOLUTION_MAX_CHANNELS];
    int32_t playing, played_frames;
    bool sounding;
    int32_t next_task, done_cost;
} convolver_stage;

/* Returns the frame of the response at which a stage with this partition size begins. It waits one
 * partition for input, and one for the work, whose last tick is also the first of the result. */
static inline int32_t stage_start_frame(int32_t partition_frames) {
    return 2 * partition_frames - CONVOLVER_TICK_FRAMES;
}

/* [control] Takes a stage's arrays from the arena and transforms its part of the responses. With no
 * memory in the arena it only measures. */
void stage_lay_out(convolver_stage *self, const treadle_convolution *routing,
                   int32_t partition_frames, int32_t partition_count, int32_t simd, arena *memory);

/* [audio] Makes the stage forget all input, without touching the histories. */
void stage_reset(convolver_stage *self);

/* [audio] Does one tick's part of the stage's work on its current window. */
void stage_tick(convolver_stage *self, const convolver_input *buffer);

/* [audio] Returns the stage's samples for the coming tick. They are valid only if it is
 * sounding. */
static inline const float *stage_output(const convolver_stage *self, int32_t output) {
    return self->results[self->playing][output] + self->played_frames;
}

#endif
