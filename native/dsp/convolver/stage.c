/* Implements one stage of a convolver, and spreads its transforms and products evenly over
 * ticks. */
#include "dsp/convolver/stage.h"

/* A block of this many points stays in the nearest cache, so one task takes it all the way: the
 * rest of the transform, the products, and as far back. */
enum { TASK_BINS = 1024 };
/* These are the costs for each bin, in units of a product with one partition. */
enum { PASS_COST = 1, TASK_TRANSFORM_COST = 6 };

/* Returns the size of the blocks that this pass of the transform splits. */
static int32_t block_points(const convolver_stage *self, int32_t pass) {
    return self->partition_frames >> 2 * pass;
}

/* Returns the arrays that a forward pass reads: the input's window first, then the work space. */
static split_complex source_of(const convolver_stage *self, int32_t input, int32_t pass) {
    return pass ? self->work[input] : self->windows[input];
}

/* Returns the arrays that an inverse pass writes. The last one, pass 0, leaves the sound in its
 * imaginary parts, which are therefore the result buffer. */
static split_complex target_of(const convolver_stage *self, int32_t output, int32_t pass) {
    const split_complex work = self->work[output];
    return pass ? work : (split_complex){work.real, self->results[!self->playing][output]};
}

static void forward_pass(convolver_stage *self, int32_t input, int32_t pass) {
    self->loops->pass(source_of(self, input, pass), self->work[input], self->partition_frames,
                      block_points(self, pass), true);
}

static void inverse_pass(convolver_stage *self, int32_t output, int32_t pass) {
    self->loops->pass(self->work[output], target_of(self, output, pass), self->partition_frames,
                      block_points(self, pass), false);
}

/* Stores the spectrum of each of this stage's partitions of a path's response. */
static void transform_response(convolver_stage *self, int32_t path) {
    const int32_t frames = self->partition_frames;
    const split_complex padded = self->work[0];
    for (int32_t partition = 0; partition < self->partition_count; partition++) {
        const int32_t start = stage_start_frame(frames) + partition * frames;
        for (int32_t i = 0; i < frames; i++) {
            const bool inside = start + i < self->routing->response_frames;
            const float tap = inside ? self->routing->paths[path].response[start + i] : 0.0f;
            padded.real[i] = tap / (float)frames; /* the transforms' gain */
            padded.imaginary[i] = 0.0f;
        }
        /* The partition is transformed as one block, however large. */
        self->loops->store_bins(padded, padded, &self->responses[path], partition, 0, frames);
    }
}

/* Takes a stack from the arena, with a slot for each of the stage's partitions. */
static spectrum_stack take_stack(const convolver_stage *self, arena *memory) {
    const int32_t points = self->partition_frames, slots = self->partition_count;
    return (spectrum_stack){ARENA_ARRAY(memory, float, 2 * (size_t)points * slots), points, slots};
}

void stage_lay_out(convolver_stage *self, const treadle_convolution *routing,
                   int32_t partition_frames, int32_t partition_count, int32_t simd, arena *memory) {
    *self = (convolver_stage){.routing = routing,
                              .loops = convolver_loops_for(simd),
                              .partition_frames = partition_frames,
                              .partition_count = partition_count};
    while (block_points(self, self->pass_count) > TASK_BINS) self->pass_count++;
    /* Arrays a multiple of 4 KB apart would all compete for the same few places in the cache. */
    const int32_t spacing = partition_frames + 80;
    for (int32_t channel = 0; channel < CONVOLUTION_MAX_CHANNELS; channel++) {
        self->work[channel].real = ARENA_ARRAY(memory, float, spacing);
        self->work[channel].imaginary = ARENA_ARRAY(memory, float, spacing);
        for (int side = 0; side < 2; side++)
            self->results[side][channel] = ARENA_ARRAY(memory, float, spacing);
    }
    for (int32_t input = 0; input < routing->input_count; input++)
        self->histories[input] = take_stack(self, memory);
    for (int32_t path = 0; path < routing->path_count; path++) {
        self->responses[path] = take_stack(self, memory);
        if (memory->memory) transform_response(self, path);
    }
}

void stage_reset(convolver_stage *self) {
    self->ages.first_age = self->ages.end_age = 0;
    self->sounding = false;
}

static bool is_awake(const convolver_stage *self) {
    return self->ages.first_age < self->ages.end_age;
}

/* Starts work on the window of input that has just filled, unless all that the stage still
 * remembers is silent. */
static void begin_window(convolver_stage *self, const convolver_input *buffer) {
    const int32_t frames = self->partition_frames;
    window_ages *ages = &self->ages;
    ages->first_age = buffer->quiet_frames >= 2 * frames ? ages->first_age + 1 : 0;
    ages->end_age += ages->end_age < self->partition_count;
    if (!is_awake(self)) {
        ages->first_age = ages->end_age = 0;
        return;
    }
    ages->newest_slot = (ages->newest_slot ? ages->newest_slot : self->partition_count) - 1;
    self->next_task = self->done_cost = 0;
    const int32_t newer = buffer->position - frames;
    const int32_t older = (newer ? newer : buffer->ring_frames) - frames;
    for (int32_t input = 0; input < self->routing->input_count; input++)
        self->windows[input] =
            (split_complex){buffer->rings[input] + older, buffer->rings[input] + newer};
}

/* Finishes the forward transform of one block of bins, multiplies it with the responses, and starts
 * its inverse transform. */
static void multiply(convolver_stage *self, int32_t first_bin, int32_t end_bin) {
    const treadle_convolution *routing = self->routing;
    for (int32_t input = 0; input < routing->input_count; input++)
        self->loops->store_bins(source_of(self, input, self->pass_count), self->work[input],
                                &self->histories[input], self->ages.newest_slot, first_bin,
                                end_bin);
    for (int32_t output = 0; output < routing->output_count; output++) {
        stack_product products[CONVOLUTION_MAX_PATHS];
        int32_t count = 0;
        for (int32_t path = 0; path < routing->path_count; path++)
            if (routing->paths[path].output == output)
                products[count++] = (stack_product){&self->histories[routing->paths[path].input],
                                                    &self->responses[path]};
        self->loops->multiply(products, count, &self->ages, self->work[output],
                              target_of(self, output, self->pass_count), first_bin, end_bin);
    }
}

/* Runs a window's tasks, in the order forward, multiply, back, until the fraction `due` / `ticks`
 * of their cost is done. */
static void work(convolver_stage *self, int32_t due, int32_t ticks) {
    const treadle_convolution *routing = self->routing;
    const int32_t passes = self->pass_count, bins = self->partition_frames;
    const int32_t task_bins = bins < TASK_BINS ? bins : TASK_BINS;
    const int32_t first_product = passes * routing->input_count;
    const int32_t first_inverse = first_product + (bins + TASK_BINS - 1) / TASK_BINS;
    const int32_t channels = routing->input_count + routing->output_count;
    const int32_t bin_cost =
        routing->path_count * self->partition_count + channels * TASK_TRANSFORM_COST;
    const int64_t cost = (int64_t)bins * (bin_cost + channels * passes * PASS_COST);
    while (self->done_cost < cost) {
        const int32_t task = self->next_task;
        const bool multiplies = task >= first_product && task < first_inverse;
        const int32_t task_cost = multiplies ? task_bins * bin_cost : bins * PASS_COST;
        /* A task is due at its middle, or the large tasks of all stages would fall on one tick. */
        if ((int64_t)(self->done_cost + task_cost / 2) * ticks > cost * due) break;
        if (multiplies) {
            const int32_t first_bin = (task - first_product) * task_bins;
            multiply(self, first_bin, first_bin + task_bins);
        } else if (task < first_product) {
            forward_pass(self, task / passes, task % passes);
        } else {
            const int32_t done = task - first_inverse;
            inverse_pass(self, done / passes, passes - 1 - done % passes);
        }
        self->done_cost += task_cost;
        self->next_task++;
    }
}

void stage_tick(convolver_stage *self, const convolver_input *buffer) {
    const int32_t ticks = self->partition_frames / CONVOLVER_TICK_FRAMES;
    const int32_t tick = buffer->position / CONVOLVER_TICK_FRAMES & (ticks - 1);
    if (tick == 0) begin_window(self, buffer);
    if (is_awake(self)) work(self, tick + 1, ticks);
    if (tick == ticks - 1) {
        self->playing = !self->playing;
        self->sounding = is_awake(self);
    }
    self->played_frames = ((tick + 1) & (ticks - 1)) * CONVOLVER_TICK_FRAMES;
}
