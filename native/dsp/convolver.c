#include "dsp/convolver.h"

#include <string.h>

#include "dsp/units.h"

/* Measured: more sizes lose more in FFTs than they save in products. */
enum { LARGEST_PARTITION_FRAMES = 8192, LONG_QUIET_FRAMES = 2 * LARGEST_PARTITION_FRAMES };
static const int32_t PARTITION_FRAMES[CONVOLVER_MOST_STAGES] = {CONVOLVER_TICK_FRAMES, 512,
                                                                LARGEST_PARTITION_FRAMES};
/* A further stage's FFTs cost about as much as this many partitions. */
enum { PARTITIONS_PER_STAGE_COST = 16 };

static int32_t partitions_until(int32_t end_frame, int32_t partition_frames) {
    return (end_frame - stage_start_frame(partition_frames) + partition_frames - 1) /
           partition_frames;
}

static void lay_out_stages(convolver *self, int32_t simd, arena *memory) {
    const int32_t end_frame = self->routing->response_frames;
    self->largest_frames = CONVOLVER_TICK_FRAMES;
    for (int32_t size = 0; end_frame > DIRECT_TAPS; size++) {
        const int32_t frames = self->largest_frames = PARTITION_FRAMES[size];
        const int32_t to_end = partitions_until(end_frame, frames);
        const int32_t to_next =
            size + 1 < CONVOLVER_MOST_STAGES
                ? partitions_until(stage_start_frame(PARTITION_FRAMES[size + 1]), frames)
                : to_end;
        const bool last = to_end <= to_next + PARTITIONS_PER_STAGE_COST;
        stage_lay_out(&self->stages[self->stage_count++], self->routing, frames,
                      last ? to_end : to_next, simd, memory);
        if (last) break;
    }
}

void convolver_lay_out(convolver *self, const treadle_convolution *routing, int32_t simd,
                       arena *memory) {
    *self = (convolver){
        .routing = routing, .loops = spectral_loops_for(simd), .quiet_frames = LONG_QUIET_FRAMES};
    lay_out_stages(self, simd, memory);
    for (int32_t input = 0; input < routing->input_count; input++) {
        float *ring = ARENA_ARRAY(memory, float, 4 * self->largest_frames);
        self->rings[input] = ring ? ring + self->largest_frames : NULL;
    }
    for (int32_t path = 0; path < routing->path_count; path++)
        for (int32_t i = 0; i < DIRECT_TAPS && i < routing->response_frames; i++)
            self->taps[path][i] = routing->paths[path].response[i];
}

void convolver_reset(convolver *self) {
    for (int32_t input = 0; input < self->routing->input_count; input++)
        memset(self->rings[input] - self->largest_frames, 0,
               4 * (size_t)self->largest_frames * sizeof(float));
    for (int32_t stage = 0; stage < self->stage_count; stage++) stage_reset(&self->stages[stage]);
    memset(self->stage_sums, 0, sizeof self->stage_sums);
    self->position = 0;
    self->quiet_frames = LONG_QUIET_FRAMES;
}

static bool is_silent(const float *samples, int32_t frames) {
    int32_t sounding = 0;
    for (int32_t i = 0; i < frames; i++) sounding |= samples[i] != 0.0f;
    return !sounding;
}

static void take_input(convolver *self, const float *const *inputs, int32_t start, int32_t frames) {
    const size_t bytes = (size_t)frames * sizeof(float);
    for (int32_t input = 0; input < self->routing->input_count; input++) {
        const float *samples = inputs[input] + start;
        float *target = self->rings[input] + self->position;
        memcpy(target, samples, bytes);
        if (self->position >= 2 * self->largest_frames)
            memcpy(target - 3 * self->largest_frames, samples, bytes);
        /* Counted in whole ticks, so that sleep does not depend on the block size. */
        if (!is_silent(samples, frames)) self->quiet_frames = -CONVOLVER_TICK_FRAMES;
    }
}

static void give_output(const convolver *self, float *const *outputs, int32_t start,
                        int32_t frames) {
    const treadle_convolution *routing = self->routing;
    const int32_t offset = self->position % CONVOLVER_TICK_FRAMES;
    _Alignas(TREADLE_STATE_ALIGNMENT) float sums[CONVOLUTION_MOST_CHANNELS][CONVOLVER_TICK_FRAMES];
    memcpy(sums, self->stage_sums, sizeof sums);
    for (int32_t i = 0; i < routing->path_count && self->quiet_frames < DIRECT_TAPS; i++) {
        const treadle_convolution_path *path = &routing->paths[i];
        self->loops->add_filtered(self->rings[path->input] + self->position - offset, self->taps[i],
                                  sums[path->output], offset, offset + frames);
    }
    for (int32_t output = 0; output < routing->output_count; output++)
        memcpy(outputs[output] + start, sums[output] + offset, (size_t)frames * sizeof(float));
}

static void end_tick(convolver *self) {
    if (self->quiet_frames < LONG_QUIET_FRAMES) self->quiet_frames += CONVOLVER_TICK_FRAMES;
    memset(self->stage_sums, 0, sizeof self->stage_sums);
    for (int32_t stage = 0; stage < self->stage_count; stage++)
        stage_tick(&self->stages[stage], self->rings, self->position, self->quiet_frames,
                   self->stage_sums);
    if (self->position == 3 * self->largest_frames) self->position = 0;
}

void convolver_process(convolver *self, const float *const *inputs, float *const *outputs,
                       int32_t frames) {
    for (int32_t start = 0, count; start < frames; start += count) {
        count = frames_in_tick(self->position, CONVOLVER_TICK_FRAMES, frames - start);
        take_input(self, inputs, start, count);
        give_output(self, outputs, start, count);
        self->position += count;
        if (self->position % CONVOLVER_TICK_FRAMES == 0) end_tick(self);
    }
}
