/* Gives each layer of a ground or shoe its part of the foot's energy, and the tilt for the walker's
 * weight. */
#include "kernels/footsteps/layer_stack.h"

static const layer_type *const LAYER_TYPES[] = {[TREADLE_LAYER_IMPACT] = &impact_layer,
                                                [TREADLE_LAYER_GRAINS] = &grain_layer,
                                                [TREADLE_LAYER_CREAK] = &creak_layer,
                                                [TREADLE_LAYER_HISS] = &hiss_layer};

layer_stack stack_create(const treadle_layers *config, const treadle_setup *setup, arena *memory) {
    random_stream seeds = {setup->seed ^ config->identity};
    void **states = ARENA_ARRAY(memory, void *, config->count);
    for (int32_t i = 0; i < config->count; i++) {
        const treadle_layer *layer = &config->layers[i];
        void *made =
            LAYER_TYPES[layer->kind]->create(layer->config, setup, random_fork(&seeds), memory);
        if (states) states[i] = made;
    }
    return (layer_stack){.config = config, .states = states};
}

/* Copies a footfall to `part`, with only a fraction of its energy. */
static void scale_footfall(const footfall *whole, float fraction, footfall *part) {
    *part = *whole;
    part->landing &= fraction > 0.0f;
    part->sliding &= fraction > 0.0f;
    part->new_step &= fraction > 0.0f;
    for (int32_t i = 0; i < whole->frames; i++) {
        part->energy[i] *= fraction;
        part->rubbing[i] *= fraction;
        part->force[i] *= sqrtf(fraction);
    }
}

/* Holds a spectrum's total energy and its centroid, in octaves above the lowest band. */
typedef struct moments {
    float energy, mean_octave;
} moments;

/* Returns the energy and the centroid that the layers' spectrum has under a tilt. */
static moments tilted_moments(const treadle_layers *config, float db_per_octave) {
    const float ratio = expf(LOG_POWER_PER_DB * db_per_octave);
    float factor = 1.0f, energy = 1e-30f, weighted = 0.0f;
    for (int32_t i = 0; i < TREADLE_LAYERS_OCTAVES; i++, factor *= ratio) {
        energy += factor * config->octave_energies[i];
        weighted += factor * config->octave_energies[i] * (float)i;
    }
    return (moments){energy, weighted / energy};
}

/* Finds by bisection the tilt that moves the mean log frequency of all layers together by this
 * many octaves, and keeps their loudness. A narrow spectrum, as of concrete, needs a steep one. */
static spectral_tilt tilt_for(const treadle_layers *config, float shift_octaves) {
    const float MAX_DB_PER_OCTAVE = 9.0f; /* for each octave of shift */
    if (shift_octaves == 0.0f) return (spectral_tilt){0};
    const moments flat = tilted_moments(config, 0.0f);
    float slope = 0.5f * MAX_DB_PER_OCTAVE * shift_octaves, step = fabsf(slope);
    for (int i = 0; i < 10; i++) {
        const float moved = tilted_moments(config, slope).mean_octave - flat.mean_octave;
        step *= 0.5f;
        slope += moved < shift_octaves ? step : -step;
    }
    const float bottom_db = 10.0f * log10f(flat.energy / tilted_moments(config, slope).energy);
    return (spectral_tilt){slope, bottom_db - slope * log2f(TREADLE_LAYERS_MIN_HZ)};
}

void stack_run(layer_stack *self, const footfall *whole, stack_mix *mix) {
    const bool touched =
        self->fraction > 0.0f && (whole->landing || whole->sliding || whole->new_step);
    if (!touched && !self->sounding) return;
    footfall part;
    if (self->fraction != 1.0f) scale_footfall(whole, self->fraction, &part);
    const footfall *foot = self->fraction != 1.0f ? &part : whole;
    if (self->shift_octaves != self->tilted_octaves) {
        self->tilt = tilt_for(self->config, self->shift_octaves);
        self->tilted_octaves = self->shift_octaves;
    }
    self->sounding = false;
    for (int32_t k = 0; k < self->config->count; k++) {
        const treadle_layer *layer = &self->config->layers[k];
        /* A layer for the shaker alone lies far below the rest, and would only change in level. */
        const spectral_tilt tilt = layer->headphone_gain > 0.0f ? self->tilt : (spectral_tilt){0};
        layer_sound sound;
        if (!LAYER_TYPES[layer->kind]->run(self->states[k], foot, tilt, &sound)) continue;
        self->sounding = true;
        for (int32_t i = 0; i < foot->frames; i++) {
            mix->heard.sides[0][i] += layer->headphone_gain * sound.sides[0][i];
            mix->heard.sides[1][i] += layer->headphone_gain * sound.sides[1][i];
            mix->felt[i] += layer->shaker_gain * 0.5f * (sound.sides[0][i] + sound.sides[1][i]);
        }
    }
}

void stack_discard_energy(layer_stack *self) {
    for (int32_t k = 0; k < self->config->count; k++)
        LAYER_TYPES[self->config->layers[k].kind]->discard_energy(self->states[k]);
}
