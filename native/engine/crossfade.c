#include "engine/crossfade.h"

#include "engine/engine.h"

static float gain_at(const running_graph *self, int64_t position) {
    const float fraction = (float)position / (float)self->fade_frames;
    return self->fade_start + (1.0f - self->fade_start) * fraction;
}

void crossfade_retire(crossfade *self, ring *retired) {
    for (int32_t i = 0; i < self->count; i++) {
        if (self->graphs[i].fade_position < self->graphs[i].fade_frames) continue;
        while (self->count > i + 1)
            ring_write(retired, &self->graphs[--self->count].graph->token, 1);
    }
}

bool crossfade_start(crossfade *self, treadle_graph *graph, int64_t fade_frames,
                     int64_t max_wait_frames, ring *retired) {
    if (self->count == MAX_RUNNING_GRAPHS) {
        running_graph *oldest = &self->graphs[MAX_RUNNING_GRAPHS - 2];
        if (oldest->fade_frames - oldest->fade_position > max_wait_frames)
            *oldest = (running_graph){.graph = oldest->graph, .fade_frames = max_wait_frames,
                                      .fade_start = gain_at(oldest, oldest->fade_position)};
        crossfade_retire(self, retired);
        if (self->count == MAX_RUNNING_GRAPHS) return false;
    }
    if (self->count) graph_carry_over(graph, self->graphs[0].graph);
    for (int32_t i = self->count++; i > 0; i--) self->graphs[i] = self->graphs[i - 1];
    self->graphs[0] =
        (running_graph){.graph = graph, .fade_frames = fade_frames > 1 ? fade_frames : 1};
    return true;
}

int64_t crossfade_frames_left(const crossfade *self) {
    int64_t frames = INT64_MAX;
    for (int32_t i = 0; i < self->count - 1; i++) {
        const int64_t left = self->graphs[i].fade_frames - self->graphs[i].fade_position;
        if (left < frames) frames = left;
    }
    return frames;
}

static const float *bus_samples(const treadle_graph *graph, int output) {
    return output == TREADLE_SHAKER ? graph->shaker->block.outputs[0]
                                    : graph->headphones->block.outputs[output];
}

/* The fade keeps the sum of the gains at 1, and not that of the powers, because an edited patch
 * mostly makes the same signal as before. */
static void fade_in(running_graph *self, float outputs[][TREADLE_SLICE_FRAMES], int32_t frames) {
    for (int output = 0; output < TREADLE_OUTPUTS; output++) {
        const float *samples = bus_samples(self->graph, output);
        float *mix = outputs[output];
        for (int32_t i = 0; i < frames; i++)
            mix[i] += gain_at(self, self->fade_position + i + 1) * (samples[i] - mix[i]);
    }
    self->fade_position += frames;
}

void crossfade_run(crossfade *self, float outputs[][TREADLE_SLICE_FRAMES], int32_t frames,
                   reporter *reports) {
    for (int32_t i = self->count - 1; i >= 0; i--) {
        running_graph *running = &self->graphs[i];
        /* Only the newest reports its events, or a step would count twice. */
        graph_run(running->graph, frames, reports, i == 0);
        if (i < self->count - 1)
            fade_in(running, outputs, frames);
        else
            for (int output = 0; output < TREADLE_OUTPUTS; output++)
                memcpy(outputs[output], bus_samples(running->graph, output),
                       (size_t)frames * sizeof(float));
    }
}
