/* Implements the HRTF panner: updates its filters and delays, and sleeps while it is silent. */
#include "kernels/binaural/hrtf_panner.h"

void hrtf_panner_lay_out(hrtf_panner *self, const treadle_hrtf *hrtf, const treadle_setup *setup,
                         arena *memory) {
    const int32_t partitions = hrtf->taps / TICK;
    self->hrtf = hrtf;
    self->loops = binaural_loops_for(setup->simd);
    self->move_frames = move_frames_at(setup->rate_hz);
    self->past_frames = (hrtf->max_delay_frames + HRTF_DELAY_TAPS + TICK - 1) / TICK * TICK;
    self->window = ARENA_ARRAY(memory, float, WINDOW);
    self->convolution.partitions = partitions;
    self->convolution.windows = ARENA_ARRAY(memory, spectrum, partitions);
    self->convolution.from = ARENA_ARRAY(memory, spectrum, 2 * partitions);
    self->convolution.to = ARENA_ARRAY(memory, spectrum, 2 * partitions);
    for (int ear = 0; ear < 2; ear++) {
        float *line = ARENA_ARRAY(memory, float, self->past_frames + TICK);
        self->filtered[ear] = line ? line + self->past_frames : NULL;
    }
}

static void make_filter(hrtf_panner *self, const placement *where, spectrum *filter) {
    self->loops->make_filter(self->hrtf, &where->mix, filter);
}

void hrtf_panner_aim(hrtf_panner *self, point direction, float distance_m, rotation head) {
    const bool begun = self->trajectory.begun;
    const point heard_from = seen_from(head, direction);
    self->from = self->to;
    self->moving =
        trajectory_advance(&self->trajectory, self->hrtf, heard_from, distance_m, &self->to) &&
        begun;
    if (!begun) self->from = self->to;
    if (!self->moving || !self->has_filters) return;
    spectrum *const spare = self->convolution.from;
    self->convolution.from = self->convolution.to;
    make_filter(self, &self->to, self->convolution.to = spare);
}

/* Returns the fraction of the current move that had gone by when this frame's tick began. */
static float move_fraction_at(const hrtf_panner *self, int64_t frame) {
    return (float)(frame & (self->move_frames - 1) & -TICK) / (float)self->move_frames;
}

/* Computes one ear's delay and gain, as interpolation taps, at this fraction of the move. */
static void set_line(hrtf_panner *self, int ear, float fraction, tap_line *line) {
    const placement *from = &self->from, *to = &self->to;
    const float gain = from->gains[ear] + fraction * (to->gains[ear] - from->gains[ear]);
    const float delay = from->delays_frames[ear] +
                        fraction * (to->delays_frames[ear] - from->delays_frames[ear]);
    const float phases = larger(delay - HRTF_MIN_DELAY_FRAMES, 0.0f) * HRTF_DELAY_PHASES;
    const int32_t phase = (int32_t)phases;
    const float *restrict taps =
        self->hrtf->interpolators + HRTF_DELAY_TAPS * (phase % HRTF_DELAY_PHASES);
    const float later = gain * (phases - (float)phase), earlier = gain - later;
    line->whole_frames = phase / HRTF_DELAY_PHASES;
    for (int i = 0; i < HRTF_DELAY_TAPS; i++)
        line->taps[i] = earlier * taps[i] + later * taps[i + HRTF_DELAY_TAPS];
}

/* Shifts the panner's histories on by a tick, and sets the delays for the new tick's end. */
static void begin_tick(hrtf_panner *self, int64_t frame) {
    convolution *filter = &self->convolution;
    const float end = move_fraction_at(self, frame) + (float)TICK / (float)self->move_frames;
    filter->newest = (filter->newest ? filter->newest : filter->partitions) - 1;
    memcpy(self->window, self->window + TICK, TICK * sizeof(float));
    for (int ear = 0; ear < 2; ear++) {
        for (float *tick = self->filtered[ear] - self->past_frames; tick < self->filtered[ear];
             tick += TICK)
            memcpy(tick, tick + TICK, TICK * sizeof(float));
        self->lines[ear][0] = self->lines[ear][1];
        if (self->moving) set_line(self, ear, end, &self->lines[ear][1]);
    }
}

/* Rebuilds the filters and delays of a panner that has slept. All its memory is silent, so only
 * those have fallen behind. */
static void wake(hrtf_panner *self, int64_t frame) {
    const float fraction = move_fraction_at(self, frame);
    const float step = (float)TICK / (float)self->move_frames;
    if (self->moving) make_filter(self, &self->from, self->convolution.from);
    make_filter(self, &self->to, self->convolution.to);
    for (int ear = 0; ear < 2; ear++) {
        set_line(self, ear, fraction, &self->lines[ear][0]);
        set_line(self, ear, fraction + step, &self->lines[ear][1]);
    }
    self->has_filters = true;
}

/* Returns how many samples at the start of the input are zero. */
static int32_t leading_silence(const float *input, int32_t frames) {
    int32_t silent = 0;
    while (silent < frames && input[silent] == 0.0f) silent++;
    return silent;
}

/* Filters and delays frames within one tick, for both ears. */
static void render(hrtf_panner *self, int64_t frame, const float *input, float *const ears[2],
                   int32_t frames) {
    const int32_t first = (int32_t)(frame & (TICK - 1));
    float *const tick = self->window + TICK;
    if (frames == TICK) {
        memcpy(tick, input, TICK * sizeof(float));
    } else {
        if (first == 0) memset(tick, 0, TICK * sizeof(float));
        memcpy(tick + first, input, (size_t)frames * sizeof(float));
    }
    const float step = self->moving ? 1.0f / (float)self->move_frames : 0.0f;
    self->loops->convolve(&self->convolution, self->window, move_fraction_at(self, frame), step,
                          self->filtered[0], self->filtered[1]);
    for (int ear = 0; ear < 2; ear++) {
        float whole[TICK];
        self->loops->delay(self->filtered[ear], &self->lines[ear][0], &self->lines[ear][1],
                           frames == TICK ? ears[ear] : whole);
        if (frames < TICK) memcpy(ears[ear], whole + first, (size_t)frames * sizeof(float));
    }
}

void hrtf_panner_run(hrtf_panner *self, int64_t frame, const float *input, float *left,
                     float *right, int32_t frames) {
    const int32_t silent = leading_silence(input, frames);
    const int32_t asleep = self->ringing_frames > 0 ? 0 : silent;
    if (silent < frames)
        self->ringing_frames = hrtf_panner_memory_frames(self);
    else if (!asleep)
        self->ringing_frames -= frames;
    if (asleep == frames)
        self->has_filters = false;
    else if (!self->has_filters)
        wake(self, frame);
    else if ((frame & (TICK - 1)) == 0)
        begin_tick(self, frame);
    if (asleep < frames) render(self, frame, input, (float *const[]){left, right}, frames);
    if (!asleep) return;
    /* Even in the tick of an onset, where the transforms leave a trace of it too early. */
    memset(left, 0, (size_t)asleep * sizeof(float));
    memset(right, 0, (size_t)asleep * sizeof(float));
}
