/* An HRTF panner puts one mono sound somewhere around the head: a filter for both ears, then a
 * delay for each.
 *
 * The filter is a partitioned convolution with no latency. A tick that arrives in pieces is
 * transformed again for each, with silence in place of the frames that are still to come. */
#ifndef TREADLE_HRTF_PANNER_H
#define TREADLE_HRTF_PANNER_H

#include "dsp/arena.h"
#include "kernels/binaural/trajectory.h"

/* Holds the filters, delays and recent sound with which one source is placed around the head. */
typedef struct hrtf_panner {
    const treadle_hrtf *hrtf;
    const binaural_loops *loops;
    int32_t move_frames, past_frames;
    int32_t ringing_frames; /* until all of its input has come out */
    bool moving, has_filters;
    trajectory trajectory;
    placement from, to;
    tap_line lines[2][2]; /* [ear][start or end of the tick] */
    convolution convolution;
    float *window;
    float *filtered[2]; /* this tick, with past_frames before it */
} hrtf_panner;

/* [control] Takes a panner's arrays from the arena. `self` must be zeroed. */
void hrtf_panner_lay_out(hrtf_panner *self, const treadle_hrtf *hrtf, const treadle_setup *setup,
                         arena *memory);

/* Returns the frames of silence after which the panner holds no trace of earlier sound. */
static inline int32_t hrtf_panner_memory_frames(const hrtf_panner *self) {
    return self->hrtf->taps + self->past_frames + 3 * TICK;
}
/* [audio] Makes the panner's next aim a jump, and due at once. Call it only after
 * hrtf_panner_memory_frames of silence. */
static inline void hrtf_panner_restart(hrtf_panner *self) {
    self->trajectory.begun = self->has_filters = false;
    self->ringing_frames = 0;
}

/* [audio] Returns whether a new move begins at this frame. If so, aim the panner before running
 * it. */
static inline bool hrtf_panner_is_due(const hrtf_panner *self, int64_t frame) {
    return (frame & (self->move_frames - 1)) == 0 || !self->trajectory.begun;
}
/* [audio] Sets where the source goes in the next move. `direction` is a unit vector in the world's
 * axes. At 1 m the level is unchanged. */
void hrtf_panner_aim(hrtf_panner *self, point direction, float distance_m, rotation head);
/* [audio] Renders the input for both ears, from `frame` on. The frames must not cross a tick. The
 * input may be an output too. */
void hrtf_panner_run(hrtf_panner *self, int64_t frame, const float *input, float *left,
                     float *right, int32_t frames);

#endif
