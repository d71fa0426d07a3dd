/* Loose ground: the foot stores energy, which comes out as a Poisson stream of small impacts with
 * power-law energies. Each grain is written whole into a buffer, so there is no voice limit. */
#include "kernels/footsteps/grain_layer.h"

#include <string.h>

static const double LONGEST_GRAIN_S = 0.06;
/* A grain is cut off 52 dB down. */
static const float GRAIN_TIME_CONSTANTS = 6.0f;
static const float LEAST_ENERGY = 1e-9f;
enum { MOST_GRAINS_PER_FRAME = 2 };

typedef struct grains {
    const treadle_grain_layer *config;
    const simd_loops *loops;
    random_stream chance;
    float rate_hz, mean_grain_energy, crunch_s;
    float arriving, stored, attack, release, pitch;
    double until_next_grain;
    uint32_t energy_rank;
    float *buffers[2]; /* twice buffer_frames long; the upper half moves down when it is reached */
    int32_t buffer_frames, position, sounding_frames;
} grains;

static double power_law_moment(double exponent, double ratio) {
    return fabs(exponent + 1.0) < 1e-6 ? log(ratio)
                                       : (pow(ratio, exponent + 1.0) - 1.0) / (exponent + 1.0);
}

static float draw_energy(grains *self) {
    const float power = self->config->exponent + 1.0f, ratio = self->config->range_ratio;
    /* The few largest grains carry most of the energy. Stepping by the golden ratio gives every
     * step its fair share of them, so that the force sets the loudness and chance does not. */
    self->energy_rank += 0x9e3779b9u + (uint32_t)(random_bits(&self->chance) >> 43);
    const float share = (float)(self->energy_rank >> 8) * 0x1p-24f;
    if (fabsf(power) < 1e-3f) return powf(ratio, share);
    return powf(1.0f + share * (powf(ratio, power) - 1.0f), 1.0f / power);
}

/* No two footprints hold the same stones. */
static void vary_step(grains *self, float amount) {
    const float slowness = expf(0.25f * amount * random_signed(&self->chance));
    self->attack = (float)smoothing(self->config->attack_s * slowness, self->rate_hz);
    self->release = (float)smoothing(self->config->release_s * slowness, self->rate_hz);
    self->pitch = expf(0.15f * amount * random_signed(&self->chance));
}

static void *create(const void *config, const treadle_setup *setup, random_stream chance,
                    arena *memory) {
    const treadle_grain_layer *layer = config;
    const int32_t frames = ((int32_t)(LONGEST_GRAIN_S * setup->rate_hz) / SIMD_WIDEST_LANES + 1) *
                           SIMD_WIDEST_LANES;
    grains *self = ARENA_ARRAY(memory, grains, 1);
    float *buffers = ARENA_ARRAY(memory, float, 4 * frames);
    if (!self) return NULL;
    *self = (grains){.config = layer,
                     .loops = simd_loops_for(setup->simd),
                     .chance = chance,
                     .rate_hz = (float)setup->rate_hz,
                     .crunch_s = layer->attack_s + layer->release_s,
                     .buffers = {buffers, buffers + 2 * frames},
                     .buffer_frames = frames};
    self->mean_grain_energy = (float)(power_law_moment(layer->exponent + 1.0, layer->range_ratio) /
                                      power_law_moment(layer->exponent, layer->range_ratio));
    vary_step(self, 0.0f);
    return self;
}

static void add_mode(grains *self, float *target, float energy) {
    const treadle_grain_layer *config = self->config;
    const float place = random_share(&self->chance) * TREADLE_GRAIN_BINS;
    const int32_t bin = (int32_t)place;
    const float low_hz = config->bin_edges_hz[bin], high_hz = config->bin_edges_hz[bin + 1];
    const float frequency_hz = self->pitch * (low_hz + (place - (float)bin) * (high_hz - low_hz));
    const float q = config->resonance_q * expf(0.7f * random_signed(&self->chance));
    const float sign = random_signed(&self->chance);
    if (frequency_hz > 0.48f * self->rate_hz) return;
    const float time_constant_s =
        smaller(q / ((float)PI * frequency_hz), (float)LONGEST_GRAIN_S / GRAIN_TIME_CONSTANTS);
    const float radius = expf(-1.0f / (time_constant_s * self->rate_hz));
    const float angle = 2.0f * (float)PI * frequency_hz / self->rate_hz;
    const float amplitude = 2.0f * sqrtf(energy * config->bin_energies[bin] / time_constant_s);
    int32_t frames = (int32_t)(GRAIN_TIME_CONSTANTS * time_constant_s * self->rate_hz);
    frames = (frames / SIMD_WIDEST_LANES + 1) * SIMD_WIDEST_LANES;
    if (frames > self->buffer_frames) frames = self->buffer_frames;
    self->loops->add_ping(
        target, (ping){copysignf(amplitude, sign), radius * cosf(angle), radius * sinf(angle)},
        frames);
    if (frames > self->sounding_frames) self->sounding_frames = frames;
}

static void add_grain(grains *self, float energy) {
    float *target = self->buffers[random_bits(&self->chance) & 1] + self->position;
    energy *= draw_energy(self) / self->mean_grain_energy / (float)self->config->modes_per_grain;
    for (int32_t i = 0; i < self->config->modes_per_grain; i++) add_mode(self, target, energy);
}

/* A harder step makes more grains and louder ones, in equal parts. */
static void crunch(grains *self) {
    const float moved = self->attack * self->arriving, spent = self->release * self->stored;
    self->arriving -= moved;
    self->stored += moved - spent;
    if (self->arriving + self->stored < LEAST_ENERGY) self->arriving = self->stored = 0.0f;
    const float intensity = sqrtf(spent * self->rate_hz * self->crunch_s);
    const float count = self->config->grains_per_step;
    self->until_next_grain -= 0.5f * intensity * count / (self->crunch_s * self->rate_hz);
    for (int i = 0; self->until_next_grain < 0.0; i++) {
        self->until_next_grain += random_exponential(&self->chance);
        if (i < MOST_GRAINS_PER_FRAME) add_grain(self, 2.0f * intensity / count);
    }
}

static void advance(grains *self) {
    if (++self->position < self->buffer_frames) return;
    const size_t bytes = (size_t)self->buffer_frames * sizeof(float);
    for (int side = 0; side < 2; side++) {
        memcpy(self->buffers[side], self->buffers[side] + self->buffer_frames, bytes);
        memset(self->buffers[side] + self->buffer_frames, 0, bytes);
    }
    self->position = 0;
}

static bool run(void *layer, const footfall *foot, layer_sound *sound) {
    grains *self = layer;
    if (foot->new_step) vary_step(self, 1.0f);
    bool active = self->sounding_frames > 0 || self->arriving + self->stored > 0.0f;
    for (int32_t i = 0; i < foot->frames && !active; i++) active = foot->energy[i] > 0.0f;
    if (!active) return false;
    for (int32_t i = 0; i < foot->frames; i++) {
        self->arriving += foot->energy[i];
        if (self->arriving + self->stored > 0.0f) crunch(self);
        /* Each side has half of the grains, and so half of the power. */
        for (int side = 0; side < 2; side++)
            sound->sides[side][i] = 1.4142135f * self->buffers[side][self->position];
        if (self->sounding_frames > 0) self->sounding_frames--;
        advance(self);
    }
    return true;
}

const layer_type grain_layer = {create, run};
