#include "dsp/convolver_stage.h"

#include <string.h>

/* A task multiplies this many groups of bins, by every partition. */
enum { GROUPS_PER_TASK = 16 };

static int32_t bin_count(const convolver_stage *self) {
    return fft_bins(2 * self->partition_frames);
}

static int32_t group_count(const convolver_stage *self) { return bin_count(self) / GROUP_BINS; }

static void file_groups(const convolver_stage *self, const float *spectrum, bin_group *groups,
                        int32_t slot, int32_t first_group, int32_t end_group) {
    for (ptrdiff_t group = first_group; group < end_group; group++) {
        bin_group *target = groups + group * self->partition_count + slot;
        const float *real = spectrum + group * GROUP_BINS;
        memcpy(target->real, real, sizeof target->real);
        memcpy(target->imaginary, real + bin_count(self), sizeof target->imaginary);
    }
}

static void transform_response(convolver_stage *self, const float *response, bin_group *groups) {
    const int32_t frames = self->partition_frames;
    float *padded = self->sums[0][0], *spectrum = self->spectra[0];
    for (int32_t partition = 0; partition < self->partition_count; partition++) {
        const int32_t start = stage_start_frame(frames) + partition * frames;
        memset(padded, 0, 2 * (size_t)frames * sizeof(float));
        for (int32_t i = 0; i < frames && start + i < self->routing->response_frames; i++)
            padded[i] = response[start + i] / (float)(2 * frames); /* the FFTs' gain */
        fft_forward(self->transform, padded, spectrum);
        file_groups(self, spectrum, groups, partition, 0, group_count(self));
    }
}

void stage_lay_out(convolver_stage *self, const treadle_convolution *routing,
                   int32_t partition_frames, int32_t partition_count, int32_t simd, arena *memory) {
    *self = (convolver_stage){.routing = routing,
                              .loops = spectral_loops_for(simd),
                              .partition_frames = partition_frames,
                              .partition_count = partition_count};
    const int32_t groups = group_count(self) * partition_count;
    void *transform = arena_take(memory, fft_bytes(2 * partition_frames));
    for (int32_t input = 0; input < routing->input_count; input++) {
        self->spectra[input] = ARENA_ARRAY(memory, float, 2 * bin_count(self));
        self->histories[input] = ARENA_ARRAY(memory, bin_group, groups);
    }
    for (int32_t output = 0; output < routing->output_count; output++) {
        for (int i = 0; i < 2; i++) {
            self->sums[i][output] = ARENA_ARRAY(memory, float, 2 * bin_count(self));
            self->results[i][output] = ARENA_ARRAY(memory, float, partition_frames);
        }
    }
    for (int32_t path = 0; path < routing->path_count; path++)
        self->responses[path] = ARENA_ARRAY(memory, bin_group, groups);
    if (!memory->memory) return;
    self->transform = fft_prepare(transform, 2 * partition_frames, simd);
    for (int32_t path = 0; path < routing->path_count; path++)
        transform_response(self, routing->paths[path].response, self->responses[path]);
}

void stage_reset(convolver_stage *self) {
    self->first_age = self->end_age = 0;
    self->sounding = false;
}

static bool is_awake(const convolver_stage *self) { return self->first_age < self->end_age; }

static void begin_window(convolver_stage *self, float *const *inputs, int32_t position,
                         bool silent) {
    self->first_age = silent ? self->first_age + 1 : 0;
    self->end_age += self->end_age < self->partition_count;
    if (!is_awake(self)) {
        self->first_age = self->end_age = 0;
        return;
    }
    self->newest_slot = (self->newest_slot ? self->newest_slot : self->partition_count) - 1;
    self->next_task = self->done_cost = 0;
    for (int32_t input = 0; input < self->routing->input_count; input++)
        self->windows[input] = inputs[input] + position - 2 * self->partition_frames;
}

static void transform_input(convolver_stage *self, int32_t input, int32_t step) {
    if (self->first_age == 0)
        fft_forward_step(self->transform, step, self->windows[input], self->spectra[input]);
    else if (self->first_age == 1 && step == 0) /* the first silent window leaves zeros for all */
        memset(self->spectra[input], 0, 2 * (size_t)bin_count(self) * sizeof(float));
}

static split_complex sum_of(const convolver_stage *self, int32_t turn, int32_t output) {
    float *sum = self->sums[turn][output];
    return (split_complex){sum, sum + bin_count(self)};
}

static void clear_sums(convolver_stage *self, int32_t turn, int32_t first_group,
                       int32_t end_group) {
    const size_t bytes = (size_t)(end_group - first_group) * GROUP_BINS * sizeof(float);
    for (int32_t output = 0; output < self->routing->output_count; output++) {
        const split_complex sum = sum_of(self, turn, output);
        memset(sum.real + first_group * GROUP_BINS, 0, bytes);
        memset(sum.imaginary + first_group * GROUP_BINS, 0, bytes);
    }
}

/* Products wait for memory. So half of the bins are summed for the next window as well, while their
 * data is at hand, and the other half, which were last time, lack only the newest window. */
static void multiply(convolver_stage *self, int32_t first_group, int32_t end_group) {
    const treadle_convolution *routing = self->routing;
    const int32_t turn = self->playing;
    const int32_t edges[] = {first_group, (first_group + end_group) / 2, end_group};
    for (int32_t input = 0; input < routing->input_count; input++)
        file_groups(self, self->spectra[input], self->histories[input], self->newest_slot,
                    first_group, end_group);
    clear_sums(self, turn, edges[turn], edges[turn + 1]);
    clear_sums(self, !turn, edges[turn], edges[turn + 1]);
    if (self->end_age == 1) clear_sums(self, turn, edges[!turn], edges[!turn + 1]); /* no past */
    for (int32_t index = 0; index < routing->path_count; index++) {
        const treadle_convolution_path *path = &routing->paths[index];
        const split_complex sum = sum_of(self, turn, path->output);
        spectrum_history history = {self->histories[path->input], self->partition_count,
                                    self->newest_slot, self->first_age, self->end_age};
        self->loops->add_products(&history, self->responses[index], sum,
                                  sum_of(self, !turn, path->output), edges[turn], edges[turn + 1]);
        history.end_age = 1;
        self->loops->add_products(&history, self->responses[index], sum, (split_complex){0},
                                  edges[!turn], edges[!turn + 1]);
    }
}

/* Runs tasks, in the order forward, multiply, back, until `due` of `ticks` shares are done. */
static void work(convolver_stage *self, int32_t due, int32_t ticks) {
    const treadle_convolution *routing = self->routing;
    const int32_t steps = fft_step_count(self->transform), groups = group_count(self);
    const int32_t first_product = steps * routing->input_count;
    const int32_t first_inverse = first_product + (groups + GROUPS_PER_TASK - 1) / GROUPS_PER_TASK;
    /* A group costs about as much in an FFT step as in a product with one partition. */
    const int32_t group_cost = routing->path_count * self->partition_count;
    const int64_t cost = groups * (group_cost + first_product + steps * routing->output_count);
    while ((int64_t)self->done_cost * ticks < cost * due) {
        const int32_t task = self->next_task++;
        if (task < first_product) {
            transform_input(self, task / steps, task % steps);
            self->done_cost += groups;
        } else if (task < first_inverse) {
            const int32_t first = (task - first_product) * GROUPS_PER_TASK;
            const int32_t end = task + 1 < first_inverse ? first + GROUPS_PER_TASK : groups;
            multiply(self, first, end);
            self->done_cost += (end - first) * group_cost;
        } else {
            const int32_t output = (task - first_inverse) / steps;
            fft_inverse_step(self->transform, (task - first_inverse) % steps,
                             self->sums[self->playing][output],
                             self->results[!self->playing][output], self->partition_frames);
            self->done_cost += groups;
        }
    }
}

void stage_tick(convolver_stage *self, float *const *inputs, int32_t position, int32_t quiet_frames,
                float (*sums)[CONVOLVER_TICK_FRAMES]) {
    const int32_t frames = self->partition_frames, ticks = frames / CONVOLVER_TICK_FRAMES;
    const int32_t tick = position / CONVOLVER_TICK_FRAMES & (ticks - 1);
    if (tick == 0) begin_window(self, inputs, position, quiet_frames >= 2 * frames);
    if (is_awake(self)) work(self, tick + 1, ticks);
    if (tick == ticks - 1) {
        self->playing = !self->playing;
        self->sounding = is_awake(self);
    }
    if (!self->sounding) return;
    const int32_t played = ((tick + 1) & (ticks - 1)) * CONVOLVER_TICK_FRAMES;
    for (int32_t output = 0; output < self->routing->output_count; output++) {
        const float *restrict result = self->results[self->playing][output] + played;
        float *restrict sum = sums[output];
        for (int32_t i = 0; i < CONVOLVER_TICK_FRAMES; i++) sum[i] += result[i];
    }
}
