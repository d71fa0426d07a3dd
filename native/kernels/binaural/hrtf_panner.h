/* Puts one mono sound somewhere around the head: a filter for both ears, then a delay for each.
 *
 * The filter is a partitioned convolution with no latency. A tick that arrives in pieces is
 * transformed again for each, with silence in place of the frames that are still to come. */
#ifndef TREADLE_HRTF_PANNER_H
#define TREADLE_HRTF_PANNER_H

#include "dsp/arena.h"
#include "kernels/binaural/trajectory.h"

typedef struct placer {
    const treadle_hrtf *hrtf;
    const binaural_loops *loops;
    int32_t move_frames, past_frames;
    int32_t ringing_frames; /* until all that it has heard has come out */
    bool moving, has_filters;
    course course;
    placement from, to;
    tap_line lines[2][2]; /* [ear][start or end of the tick] */
    convolution convolution;
    float *window;
    float *filtered[2]; /* this tick, with past_frames before it */
} placer;

/* [control] `self` is zeroed. */
void placer_lay_out(placer *self, const treadle_hrtf *hrtf, const treadle_setup *setup,
                    arena *memory);

/* After this much silence, it holds no trace of earlier sound. */
static inline int32_t placer_memory_frames(const placer *self) {
    return self->hrtf->taps + self->past_frames + 3 * TICK;
}
/* [audio] After that much silence only: the next aim is a jump, and is due at once. */
static inline void placer_start_afresh(placer *self) {
    self->course.begun = self->has_filters = false;
    self->ringing_frames = 0;
}

/* [audio] Whenever a move is due, aim before running. */
static inline bool placer_is_due(const placer *self, int64_t frame) {
    return (frame & (self->move_frames - 1)) == 0 || !self->course.begun;
}
/* [audio] `direction` is a unit vector in the world's axes. At 1 m the level is unchanged. */
void placer_aim(placer *self, point direction, float distance_m, rotation head);
/* [audio] Frames from `frame` on, which must not cross a tick. The input may be an output too. */
void placer_run(placer *self, int64_t frame, const float *input, float *left, float *right,
                int32_t frames);

#endif
