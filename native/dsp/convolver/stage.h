/* One stretch of a convolver's responses, in partitions of one size: overlap-save with a history of
 * spectra. The work on a window is spread over the ticks until the next window is full. */
#ifndef TREADLE_CONVOLVER_STAGE_H
#define TREADLE_CONVOLVER_STAGE_H

#include "dsp/arena.h"
#include "dsp/convolver/config.h"
#include "dsp/convolver/loops.h"

enum { CONVOLVER_TICK_FRAMES = DIRECT_TAPS };

/* What a convolver has heard. */
typedef struct convolver_input {
    /* Three of the largest partitions: two are being transformed while one fills. A copy of the
     * last tick lies before the first, for the direct taps. */
    float *rings[CONVOLUTION_MAX_CHANNELS];
    int32_t ring_frames, position, quiet_frames;
} convolver_input;

typedef struct convolver_stage {
    const treadle_convolution *routing;
    const convolver_loops *loops;
    int32_t partition_frames, partition_count;
    int32_t pass_count; /* over the whole window, until its blocks are of a size for one task */
    spectrum_stack responses[CONVOLUTION_MAX_PATHS], histories[CONVOLUTION_MAX_CHANNELS];
    window_ages ages;
    /* A window is transformed into the work space, where the output then takes its place. */
    split_complex windows[CONVOLUTION_MAX_CHANNELS], work[CONVOLUTION_MAX_CHANNELS];
    /* One is played while the other is made. */
    float *results[2][CONVOLUTION_MAX_CHANNELS];
    int32_t playing, played_frames;
    bool sounding;
    int32_t next_task, done_cost;
} convolver_stage;

/* Where in the response a stage begins: one partition's wait for input, and one for the work, whose
 * last tick is also the first of the result. */
static inline int32_t stage_start_frame(int32_t partition_frames) {
    return 2 * partition_frames - CONVOLVER_TICK_FRAMES;
}

/* [control] With no memory in the arena it only measures. */
void stage_lay_out(convolver_stage *self, const treadle_convolution *routing,
                   int32_t partition_frames, int32_t partition_count, int32_t simd, arena *memory);

/* [audio] Forgets all input, without touching the histories. */
void stage_reset(convolver_stage *self);

/* [audio] Does a tick's share of the work. */
void stage_tick(convolver_stage *self, const convolver_input *heard);

/* [audio] The coming tick, if the stage is sounding. */
static inline const float *stage_sound(const convolver_stage *self, int32_t output) {
    return self->results[self->playing][output] + self->played_frames;
}

#endif
