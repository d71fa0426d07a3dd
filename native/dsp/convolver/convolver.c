/* Implements the convolver: buffers the input, applies the direct taps, and sums the stages. */
#include "dsp/convolver/convolver.h"

#include <string.h>

#include "dsp/spectral/right_angle.h"
#include "dsp/units.h"

enum { LONG_QUIET_FRAMES = 2 * RIGHT_ANGLE_MAX_POINTS };
/* A further stage's transforms cost about as much as this many partitions. */
enum { PARTITIONS_PER_STAGE_COST = 12 };

/* Returns how many partitions a stage of this partition size needs to reach `end_frame` of the
 * response. */
static int32_t partitions_until(int32_t end_frame, int32_t partition_frames) {
    return (end_frame - stage_start_frame(partition_frames) + partition_frames - 1) /
           partition_frames;
}

/* Divides the response among stages whose partitions grow fourfold, until a further stage would
 * cost more than it saves. */
static void lay_out_stages(convolver *self, int32_t simd, arena *memory) {
    const int32_t end_frame = self->routing->response_frames;
    self->buffer.ring_frames = 3 * CONVOLVER_TICK_FRAMES;
    for (int32_t frames = CONVOLVER_TICK_FRAMES; end_frame > DIRECT_TAPS; frames *= 4) {
        self->buffer.ring_frames = 3 * frames;
        const int32_t to_end = partitions_until(end_frame, frames);
        const int32_t to_next = partitions_until(stage_start_frame(4 * frames), frames);
        const bool last =
            frames == RIGHT_ANGLE_MAX_POINTS || to_end <= to_next + PARTITIONS_PER_STAGE_COST;
        stage_lay_out(&self->stages[self->stage_count++], self->routing, frames,
                      last ? to_end : to_next, simd, memory);
        if (last) break;
    }
}

void convolver_lay_out(convolver *self, const treadle_convolution *routing, int32_t simd,
                       arena *memory) {
    *self = (convolver){.routing = routing,
                        .loops = convolver_loops_for(simd),
                        .buffer.quiet_frames = LONG_QUIET_FRAMES};
    lay_out_stages(self, simd, memory);
    for (int32_t input = 0; input < routing->input_count; input++) {
        float *ring = ARENA_ARRAY(memory, float, DIRECT_TAPS + self->buffer.ring_frames);
        self->buffer.rings[input] = ring ? ring + DIRECT_TAPS : NULL;
    }
    for (int32_t path = 0; path < routing->path_count; path++)
        for (int32_t i = 0; i < DIRECT_TAPS && i < routing->response_frames; i++)
            self->taps[path][i] = routing->paths[path].response[i];
}

void convolver_reset(convolver *self) {
    for (int32_t input = 0; input < self->routing->input_count; input++)
        memset(self->buffer.rings[input] - DIRECT_TAPS, 0,
               (size_t)(DIRECT_TAPS + self->buffer.ring_frames) * sizeof(float));
    for (int32_t stage = 0; stage < self->stage_count; stage++) stage_reset(&self->stages[stage]);
    self->buffer.position = 0;
    self->buffer.quiet_frames = LONG_QUIET_FRAMES;
}

static bool is_silent(const float *samples, int32_t frames) {
    if (samples[0] != 0.0f) return false;
    int32_t sounding = 0;
    for (int32_t i = 0; i < frames; i++) sounding |= samples[i] != 0.0f;
    return !sounding;
}

/* Copies frames of each input into its ring, and records whether they are silent. */
static void buffer_input(convolver *self, const float *const *inputs, int32_t start,
                         int32_t frames) {
    const size_t bytes = (size_t)frames * sizeof(float);
    for (int32_t input = 0; input < self->routing->input_count; input++) {
        const float *samples = inputs[input] + start;
        float *target = self->buffer.rings[input] + self->buffer.position;
        memcpy(target, samples, bytes);
        if (self->buffer.position >= self->buffer.ring_frames - DIRECT_TAPS)
            memcpy(target - self->buffer.ring_frames, samples, bytes);
        /* Counted in whole ticks, so that sleep does not depend on the block size. */
        if (!is_silent(samples, frames)) self->buffer.quiet_frames = -CONVOLVER_TICK_FRAMES;
    }
}

/* Writes frames of each output: the stages' results plus the input filtered by the direct taps. */
static void write_output(const convolver *self, float *const *outputs, int32_t start,
                         int32_t frames) {
    const treadle_convolution *routing = self->routing;
    const int32_t offset = self->buffer.position % CONVOLVER_TICK_FRAMES;
    _Alignas(TREADLE_STATE_ALIGNMENT) float sums[CONVOLUTION_MAX_CHANNELS][CONVOLVER_TICK_FRAMES];
    for (int32_t output = 0; output < routing->output_count; output++) {
        const float *parts[CONVOLVER_MAX_STAGES];
        int32_t count = 0;
        for (int32_t stage = 0; stage < self->stage_count; stage++)
            if (self->stages[stage].sounding)
                parts[count++] = stage_output(&self->stages[stage], output);
        self->loops->add_up(parts, count, sums[output]);
    }
    for (int32_t i = 0; i < routing->path_count && self->buffer.quiet_frames < DIRECT_TAPS; i++) {
        const treadle_convolution_path *path = &routing->paths[i];
        const float *tick = self->buffer.rings[path->input] + self->buffer.position - offset;
        self->loops->add_filtered(tick, self->taps[i], sums[path->output], offset, offset + frames);
    }
    for (int32_t output = 0; output < routing->output_count; output++)
        memcpy(outputs[output] + start, sums[output] + offset, (size_t)frames * sizeof(float));
}

/* Gives every stage its step of work, once a whole tick of input has arrived. */
static void end_tick(convolver *self) {
    convolver_input *buffer = &self->buffer;
    if (buffer->quiet_frames < LONG_QUIET_FRAMES) buffer->quiet_frames += CONVOLVER_TICK_FRAMES;
    for (int32_t stage = 0; stage < self->stage_count; stage++)
        stage_tick(&self->stages[stage], buffer);
    if (buffer->position == buffer->ring_frames) buffer->position = 0;
}

void convolver_process(convolver *self, const float *const *inputs, float *const *outputs,
                       int32_t frames) {
    for (int32_t start = 0, count; start < frames; start += count) {
        count = frames_in_tick(self->buffer.position, CONVOLVER_TICK_FRAMES, frames - start);
        buffer_input(self, inputs, start, count);
        write_output(self, outputs, start, count);
        self->buffer.position += count;
        if (self->buffer.position % CONVOLVER_TICK_FRAMES == 0) end_tick(self);
    }
}
