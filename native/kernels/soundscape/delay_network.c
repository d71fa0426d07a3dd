/* Runs the soundscape's feedback delay network, a whole tick at a time. */
#include "kernels/soundscape/delay_network.h"

#include <string.h>

#include "dsp/units.h"

static const double DIFFUSERS_MS[ECHO_DIFFUSERS] = {4.3, 7.1, 11.9, 17.3};
static const double PATHS_MS[ECHO_PATHS] = {23.3, 37.1, 47.9, 61.3, 79.7, 97.1, 113.3, 139.9};
static const float DIFFUSION = 0.6f, MIX_SCALE = 0.35355339f; /* 1 / sqrt(ECHO_PATHS) */

/* Allocates a delay line of this length from the arena. It is no shorter than a tick, so that a
 * whole tick can be read before any of it is written. */
static delay_line delay_of(double time_ms, double rate_hz, arena *memory) {
    const int32_t frames = (int32_t)fmax(round(1e-3 * time_ms * rate_hz), SCENE_TICK_FRAMES);
    return (delay_line){.samples = ARENA_ARRAY(memory, float, frames + SCENE_TICK_FRAMES),
                        .frames = frames};
}

void delay_network_lay_out(delay_network *self, const treadle_scene *scene, double rate_hz,
                           arena *memory) {
    float kept_power = 0.0f;
    for (int i = 0; i < ECHO_DIFFUSERS; i++)
        self->diffusers[i] = delay_of(DIFFUSERS_MS[i], rate_hz, memory);
    for (int i = 0; i < ECHO_PATHS; i++) {
        const float gain =
            (float)exp(-TIME_CONSTANTS_PER_DECAY * 1e-3 * PATHS_MS[i] / scene->echo_s);
        self->paths[i] = delay_of(PATHS_MS[i], rate_hz, memory);
        self->paths[i].gain = MIX_SCALE * gain;
        kept_power += gain * gain / ECHO_PATHS;
    }
    self->gain = db_to_gain(scene->echo_db) * sqrtf((1.0f - kept_power) / kept_power / 2.0f);
}

/* Writes one tick into a delay line. The line's first tick is kept again after its end, so that
 * reading never has to wrap. */
static void write_tick(delay_line *line, const float *tick) {
    const int32_t beyond = line->head + SCENE_TICK_FRAMES - line->frames;
    memcpy(line->samples + line->head, tick, SCENE_TICK_FRAMES * sizeof(float));
    if (line->head < SCENE_TICK_FRAMES)
        memcpy(line->samples + line->frames + line->head, tick,
               (size_t)(SCENE_TICK_FRAMES - line->head) * sizeof(float));
    if (beyond > 0)
        memcpy(line->samples, tick + SCENE_TICK_FRAMES - beyond, (size_t)beyond * sizeof(float));
    line->head = beyond >= 0 ? beyond : line->head + SCENE_TICK_FRAMES;
}

/* Passes one tick through a Schroeder all-pass filter, in place. */
static void diffuse(delay_line *line, float *restrict samples) {
    float stored[SCENE_TICK_FRAMES];
    const float *delayed = line->samples + line->head;
    for (int i = 0; i < SCENE_TICK_FRAMES; i++) {
        stored[i] = samples[i] + DIFFUSION * delayed[i];
        samples[i] = delayed[i] - DIFFUSION * stored[i];
    }
    write_tick(line, stored);
}

/* Replaces two ticks of samples with their sum and their difference. */
static void sum_and_difference(float *restrict first, float *restrict second) {
    for (int i = 0; i < SCENE_TICK_FRAMES; i++) {
        const float sum = first[i] + second[i];
        second[i] = first[i] - second[i];
        first[i] = sum;
    }
}

void delay_network_add(delay_network *self, float *sent, float *left, float *right) {
    float paths[ECHO_PATHS][SCENE_TICK_FRAMES];
    for (int i = 0; i < ECHO_DIFFUSERS; i++) diffuse(&self->diffusers[i], sent);
    for (int path = 0; path < ECHO_PATHS; path++) {
        const delay_line *line = &self->paths[path];
        for (int i = 0; i < SCENE_TICK_FRAMES; i++)
            paths[path][i] = line->gain * line->samples[line->head + i];
    }
    for (int stride = 1; stride < ECHO_PATHS; stride *= 2) /* a Hadamard matrix */
        for (int path = 0; path < ECHO_PATHS; path++)
            if (!(path & stride)) sum_and_difference(paths[path], paths[path + stride]);
    for (int i = 0; i < SCENE_TICK_FRAMES; i++) {
        left[i] += self->gain * paths[1][i];
        right[i] += self->gain * paths[2][i];
    }
    for (int path = 0; path < ECHO_PATHS; path++) {
        for (int i = 0; i < SCENE_TICK_FRAMES; i++) paths[path][i] += sent[i];
        write_tick(&self->paths[path], paths[path]);
    }
}
