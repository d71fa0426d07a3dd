/* Records the granulator's source, and keeps its band-limited copies up to date. */
#include "kernels/granulator/tape.h"

#include <string.h>

#include "dsp/units.h"

enum { MARGIN = TREADLE_TAPE_MARGIN_FRAMES, CHUNK_FRAMES = 16, LOOP_OVERRUN_FRAMES = 2304 };
/* A band may be read this much too fast: what folds back stays above 20 kHz at 44.1 kHz. */
static const double HARMLESS_RATIO = 1.08;

/* Takes an array with a margin at both ends from the arena, and returns where the first margin
 * ends. */
static float *take_with_margins(arena *memory, int64_t count, int64_t margin) {
    float *samples = ARENA_ARRAY(memory, float, count + 2 * margin);
    return samples ? samples + margin : NULL;
}

void tape_lay_out(tape *self, const treadle_setup *setup, arena *memory) {
    self->config = *(const treadle_granulator_config *)setup->config;
    self->loops = grain_loops_for(setup->simd);
    self->frames = self->config.frames;
    if (self->config.samples) {
        self->plain = self->config.samples + MARGIN;
    } else {
        self->frames += (int64_t)(TAPE_MAX_LEAD_S * setup->rate_hz) + setup->max_frames;
        self->frames = (self->frames / MARGIN + 3) * MARGIN;
        self->plain = self->ring = take_with_margins(memory, self->frames, MARGIN);
    }
    for (int32_t band = 0; band < TREADLE_TAPE_BANDS; band++)
        self->bands[band] =
            take_with_margins(memory, in_band(self->frames, band), in_band(MARGIN, band));
}

/* Fills the chunk of a band that starts at this frame, by filtering the plain samples. */
static void filter_chunk(tape *self, int32_t band, int64_t frame) {
    const int32_t reach = self->config.reach_frames[band];
    float *target = self->bands[band] + in_band(frame + MARGIN, band) - in_band(MARGIN, band);
    for (int32_t half = 0; half < 2 * CHUNK_FRAMES; half += 1 << band / 2)
        *target++ = self->loops->filter(self->plain + frame + half / 2 - reach,
                                        self->config.taps[band] + half % 2 * 2 * reach, 2 * reach);
}

void tape_prepare(tape *self) {
    if (self->ring) {
        self->quiet_frames = 2 * self->frames;
        return;
    }
    for (int64_t frame = -CHUNK_FRAMES; frame < self->frames + LOOP_OVERRUN_FRAMES;
         frame += CHUNK_FRAMES)
        for (int32_t band = 0; band < TREADLE_TAPE_BANDS; band++) filter_chunk(self, band, frame);
}

/* Repeats samples near one end of a ring in the margin beyond its other end. */
static void copy_to_margin(float *ring, int64_t size, int64_t margin, int64_t at, int64_t count) {
    if (at < margin) memcpy(ring + at + size, ring + at, (size_t)count * sizeof *ring);
    if (at >= size - margin) memcpy(ring + at - size, ring + at, (size_t)count * sizeof *ring);
}

/* Brings every band up to date with the chunk that has just been recorded. */
static void finish_chunk(tape *self, int64_t end) {
    copy_to_margin(self->ring, self->frames, MARGIN, end - CHUNK_FRAMES, CHUNK_FRAMES);
    for (int32_t band = 0; band < TREADLE_TAPE_BANDS; band++) {
        int64_t frame = end - CHUNK_FRAMES - self->config.reach_frames[band];
        if (frame < 0) frame += self->frames;
        const int64_t at = in_band(frame, band), count = in_band(CHUNK_FRAMES, band);
        if (self->quiet_frames > MARGIN)
            memset(self->bands[band] + at, 0, (size_t)count * sizeof(float));
        else
            filter_chunk(self, band, frame);
        copy_to_margin(self->bands[band], in_band(self->frames, band), in_band(MARGIN, band), at,
                       count);
    }
}

void tape_record(tape *self, const treadle_block *block) {
    int64_t at = self->recorded_frames % self->frames;
    for (int32_t i = 0; i < block->frames; i++) {
        float sum = 0.0f;
        for (int32_t input = 0; input < block->input_count; input++) sum += block->inputs[input][i];
        self->ring[at++] = clamp_finite(sum / (float)block->input_count, 1e6f);
        self->quiet_frames = sum == 0.0f ? self->quiet_frames + 1 : 0;
        if (at % CHUNK_FRAMES == 0) finish_chunk(self, at);
        if (at == self->frames) at = 0;
    }
    self->recorded_frames += block->frames;
}

int32_t tape_band_for(double ratio) {
    int32_t band = 0;
    for (double max_ratio = HARMLESS_RATIO; ratio > max_ratio && band < TREADLE_TAPE_BANDS - 1;
         band++)
        max_ratio *= 1.4142135623730951;
    return band;
}

int32_t tape_lag_frames(const tape *self, int32_t band) {
    const int32_t interpolation_frames = 2 << band / 2;
    return GRAIN_TICK_FRAMES + CHUNK_FRAMES + self->config.reach_frames[band] +
           interpolation_frames;
}
