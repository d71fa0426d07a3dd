/* One stretch of a convolver's responses, in partitions of one size: overlap-save with a history of
 * spectra. The work on a window is spread over the ticks until the next window is full. */
#ifndef TREADLE_CONVOLVER_STAGE_H
#define TREADLE_CONVOLVER_STAGE_H

#include <stdbool.h>

#include "dsp/arena.h"
#include "dsp/convolution.h"
#include "dsp/fft.h"
#include "dsp/spectral/loops.h"

enum { CONVOLVER_TICK_FRAMES = DIRECT_TAPS };

typedef struct convolver_stage {
    const treadle_convolution *routing;
    const spectral_loops *loops;
    fft *transform;
    int32_t partition_frames, partition_count;
    bin_group *responses[CONVOLUTION_MOST_PATHS], *histories[CONVOLUTION_MOST_CHANNELS];
    float *spectra[CONVOLUTION_MOST_CHANNELS];
    /* The output's spectrum for this window and, in part, for the next. */
    float *sums[2][CONVOLUTION_MOST_CHANNELS];
    /* One is played while the other is made. */
    float *results[2][CONVOLUTION_MOST_CHANNELS];
    int32_t playing; /* changes with every window */
    bool sounding;

    const float *windows[CONVOLUTION_MOST_CHANNELS];
    /* Windows younger than first_age were silent, and those from end_age on are never read. */
    int32_t newest_slot, first_age, end_age;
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

/* [audio] Does a tick's share of the work and adds the coming tick's sound to `sums`. Each input is
 * readable for two partitions before `position`, and has been silent for `quiet_frames`. */
void stage_tick(convolver_stage *self, float *const *inputs, int32_t position, int32_t quiet_frames,
                float (*sums)[CONVOLVER_TICK_FRAMES]);

#endif
