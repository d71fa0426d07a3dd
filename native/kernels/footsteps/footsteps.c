/* Turns a force into the sound of a ground. The config is a treadle_ground; the outputs are left,
 * right and shaker. */
#include <string.h>

#include "dsp/mixing.h"
#include "kernels/footsteps/ground.h"

TREADLE_PARAMETERS(GAIN_DB, SHAKER_GAIN_DB);

static const layer_type *const LAYER_TYPES[] = {
    [TREADLE_LAYER_IMPACT] = &impact_layer, [TREADLE_LAYER_GRAINS] = &grain_layer};

/* How long the ground remembers a force. Only what exceeds that memory makes a sound, so the
 * ripple on a fading step is silent, and so is standing still. */
static const double SETTLING_S = 0.02;
static const float LARGEST_FORCE = 2.0f;
/* Each ear hears mostly its own side of a layer, and the sum keeps the power. */
static const float NEAR_SIDE = 0.85f, FAR_SIDE = 0.4f;

typedef struct footsteps {
    const treadle_ground *ground;
    void **layers;
    double settled_force, settling;
} footsteps;

static size_t lay_out(void *state, const treadle_setup *setup) {
    const treadle_ground *ground = setup->config;
    arena memory = {state, sizeof(footsteps)};
    random_stream seeds = {setup->seed};
    void **layers = ARENA_ARRAY(&memory, void *, ground->layer_count);
    for (int32_t i = 0; i < ground->layer_count; i++) {
        const treadle_layer *layer = &ground->layers[i];
        void *made =
            LAYER_TYPES[layer->kind]->create(layer->config, setup, random_fork(&seeds), &memory);
        if (state) layers[i] = made;
    }
    if (state)
        *(footsteps *)state =
            (footsteps){ground, layers, .settling = smoothing(SETTLING_S, setup->rate_hz)};
    return memory.used_bytes;
}

static size_t state_bytes(const treadle_setup *setup) { return lay_out(NULL, setup); }

static void prepare(void *state, const treadle_setup *setup) { lay_out(state, setup); }

static float energy_brought(footsteps *self, double force) {
    const double settled = self->settled_force;
    if (force <= settled) {
        self->settled_force += self->settling * (force - settled);
        return 0.0f;
    }
    self->settled_force = force;
    return (float)(force * force - settled * settled);
}

static void run_layers(footsteps *self, const footfall *foot, treadle_block *block, int32_t start) {
    float *left = block->outputs[0] + start, *right = block->outputs[1] + start;
    float *shaker = block->outputs[2] + start;
    for (int32_t k = 0; k < self->ground->layer_count; k++) {
        const treadle_layer *layer = &self->ground->layers[k];
        layer_sound sound;
        if (!LAYER_TYPES[layer->kind]->run(self->layers[k], foot, &sound)) continue;
        for (int32_t i = 0; i < foot->frames; i++) {
            const float a = sound.sides[0][i], b = sound.sides[1][i];
            left[i] += layer->headphone_gain * (NEAR_SIDE * a + FAR_SIDE * b);
            right[i] += layer->headphone_gain * (NEAR_SIDE * b + FAR_SIDE * a);
            shaker[i] += layer->shaker_gain * 0.5f * (a + b);
        }
    }
}

static void process(void *state, treadle_block *block) {
    footsteps *self = state;
    float force[MODES_TICK_FRAMES], energy[MODES_TICK_FRAMES];
    for (int32_t channel = 0; channel < block->output_count; channel++)
        memset(block->outputs[channel], 0, (size_t)block->frames * sizeof(float));
    int32_t cursor = 0;
    for (int32_t start = 0; start < block->frames;) {
        footfall foot = {.first_frame = block->first_frame + start, .energy = energy, .force = force};
        for (const treadle_event *event; (event = treadle_event_at(block, start, &cursor));)
            foot.new_step |= event->kind == TREADLE_EVENT_STEP_ONSET;
        const int32_t end = cursor < block->event_count ? block->events[cursor].offset : block->frames;
        foot.frames = frames_in_tick(foot.first_frame, MODES_TICK_FRAMES, end - start);
        for (int32_t i = 0; i < foot.frames; i++) {
            force[i] = clamp(block->inputs[0][start + i], 0.0f, LARGEST_FORCE);
            energy[i] = energy_brought(self, force[i]);
        }
        run_layers(self, &foot, block, start);
        start += foot.frames;
    }
    for (int32_t channel = 0; channel < block->output_count; channel++)
        apply_gain_db(&block->parameters[channel == 2 ? SHAKER_GAIN_DB : GAIN_DB],
                      block->outputs[channel], block->outputs[channel], block->frames);
}

const treadle_plugin treadle_footsteps = {
    TREADLE_ABI_VERSION, parameter_names, NULL, state_bytes, prepare, NULL, process};
