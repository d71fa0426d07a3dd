/* Synthesises loose ground: the foot stores energy, which comes out as a Poisson stream of small
 * impacts with power-law energies. Each grain is written whole into a buffer, so there is no voice
 * limit. */
#include "kernels/footsteps/grain_layer.h"

#include <string.h>

#include "dsp/filter.h"
#include "kernels/footsteps/reservoir.h"

static const double MAX_GRAIN_S = 0.06;
/* A grain is cut off 52 dB down. */
static const float GRAIN_TIME_CONSTANTS = 6.0f;
enum { MAX_GRAINS_PER_FRAME = 2 };

/* Holds the running state of a grain layer: its stored energy, this step's spectrum, and the
 * buffers that grains are written into. */
typedef struct grains {
    const treadle_grain_layer *config;
    const simd_loops *loops;
    random_stream rng;
    random_stream step_rng; /* draws the same spectra however many grains have fallen */
    float rate_hz, mean_grain_energy, crunch_s;
    reservoir energy;
    float pitch, muffling_hz, grains_per_step;
    float bin_energies[TREADLE_GRAIN_BINS]; /* of this step */
    filter low_cuts[2]; /* a grain starts abruptly, which puts energy far below its pitch */
    int32_t low_cut_frames;
    double until_next_grain;
    uint32_t energy_rank;
    float *buffers[2]; /* twice buffer_frames long; the upper half moves down when it is reached */
    int32_t buffer_frames, position, sounding_frames;
} grains;

/* Returns the integral of x^exponent from 1 to `ratio`. */
static double power_law_moment(double exponent, double ratio) {
    return fabs(exponent + 1.0) < 1e-6 ? log(ratio)
                                       : (pow(ratio, exponent + 1.0) - 1.0) / (exponent + 1.0);
}

/* Draws one grain's relative energy from the layer's power law. */
static float draw_energy(grains *self) {
    const float power = self->config->exponent + 1.0f, ratio = self->config->range_ratio;
    /* The few largest grains carry most of the energy. Stepping by the golden ratio gives every
     * step its due number of them, so that the force sets the loudness and chance does not. */
    self->energy_rank += 0x9e3779b9u + (uint32_t)(random_bits(&self->rng) >> 43);
    const float quantile = (float)(self->energy_rank >> 8) * 0x1p-24f;
    if (fabsf(power) < 1e-3f) return powf(ratio, quantile);
    return powf(1.0f + quantile * (powf(ratio, power) - 1.0f), 1.0f / power);
}

/* Draws this step's spectrum and number of grains. Fewer grains are each louder. */
static void vary_grains(grains *self) {
    const treadle_grain_layer *config = self->config;
    float heard[TREADLE_GRAIN_BINS], ripple[TREADLE_GRAIN_BINS];
    for (int32_t bin = 0; bin < TREADLE_GRAIN_BINS; bin++) {
        const float gain = muffled(self->pitch * config->bin_edges_hz[bin], self->muffling_hz);
        heard[bin] = self->bin_energies[bin] * gain * gain;
    }
    draw_ripple(&self->step_rng, config->variation_db, TREADLE_GRAIN_BINS, config->bin_edges_hz,
                heard, ripple);
    for (int32_t bin = 0; bin < TREADLE_GRAIN_BINS; bin++)
        self->bin_energies[bin] *= ripple[bin] * ripple[bin];
    /* The count is log-uniform, and its mean, and so the mean cost, is that of the preset. */
    const float spread = 0.5f * LOG_POWER_PER_DB * config->variation_db + 1e-6f;
    self->grains_per_step = config->grains_per_step * spread / sinhf(spread) *
                            expf(spread * random_signed(&self->step_rng));
}

/* Draws a new step's pitch and timing, and applies the shoe's muffling and the tilt to its
 * spectrum. */
static void vary_step(grains *self, tread how, spectral_tilt tilt) {
    reservoir_vary(&self->energy, how.duration_scale);
    self->pitch = expf(0.15f * random_signed(&self->rng));
    self->muffling_hz = how.muffling_hz;
    for (int32_t bin = 0; bin < TREADLE_GRAIN_BINS; bin++) {
        const float gain = tilt_gain(tilt, self->config->bin_edges_hz[bin]);
        self->bin_energies[bin] = self->config->bin_energies[bin] * gain * gain;
    }
    if (self->config->variation_db > 0.0f) vary_grains(self);
}

/* Allocates a grain layer from the arena and prepares it. Returns NULL if the arena only
 * measures. */
static void *create(const void *config, const treadle_setup *setup, random_stream rng,
                    arena *memory) {
    const treadle_grain_layer *layer = config;
    const int32_t frames = ((int32_t)(MAX_GRAIN_S * setup->rate_hz) / SIMD_MAX_LANES + 1) *
                           SIMD_MAX_LANES;
    grains *self = ARENA_ARRAY(memory, grains, 1);
    float *buffers = ARENA_ARRAY(memory, float, 4 * frames);
    if (!self) return NULL;
    *self = (grains){.config = layer,
                     .loops = simd_loops_for(setup->simd),
                     .rng = rng,
                     .rate_hz = (float)setup->rate_hz,
                     .crunch_s = layer->flow.attack_s + layer->flow.release_s,
                     .pitch = 1.0f,
                     .muffling_hz = 1e6f,
                     .grains_per_step = layer->grains_per_step,
                     .buffers = {buffers, buffers + 2 * frames},
                     .buffer_frames = frames};
    memcpy(self->bin_energies, layer->bin_energies, sizeof self->bin_energies);
    self->mean_grain_energy = (float)(power_law_moment(layer->exponent + 1.0, layer->range_ratio) /
                                      power_law_moment(layer->exponent, layer->range_ratio));
    self->energy = reservoir_for(&layer->flow, random_fork(&self->rng), setup->rate_hz);
    if (layer->variation_db > 0.0f) self->step_rng = random_fork(&self->rng);
    self->low_cut_frames = (int32_t)(4.0 * setup->rate_hz / layer->bin_edges_hz[0]);
    for (int side = 0; side < 2; side++)
        filter_tune(&self->low_cuts[side], 0.8 * layer->bin_edges_hz[0], butterworth_q(2, 0),
                    setup->rate_hz);
    return self;
}

/* Adds a decaying sine whose pitch rises, as a bubble's does when it nears the surface. Its radians
 * per frame grow by `angle_step` in each frame. */
static void add_rising_ping(float *target, ping sound, float angle_step, int32_t frames) {
    float real = sound.amplitude, imaginary = 0.0f;
    const float step_real = cosf(angle_step), step_imaginary = sinf(angle_step);
    for (int32_t i = 0; i < frames; i++) {
        const float next_real = real * sound.pole_real - imaginary * sound.pole_imaginary;
        target[i] += imaginary = real * sound.pole_imaginary + imaginary * sound.pole_real;
        real = next_real;
        const float pole_real = sound.pole_real * step_real - sound.pole_imaginary * step_imaginary;
        sound.pole_imaginary = sound.pole_real * step_imaginary + sound.pole_imaginary * step_real;
        sound.pole_real = pole_real;
    }
}

/* Adds one resonance of a grain to `target`: a decaying sine of a random frequency from the layer's
 * spectrum. */
static void add_mode(grains *self, float *target, float energy) {
    const treadle_grain_layer *config = self->config;
    const float place = random_fraction(&self->rng) * TREADLE_GRAIN_BINS;
    const int32_t bin = (int32_t)place;
    const float low_hz = config->bin_edges_hz[bin], high_hz = config->bin_edges_hz[bin + 1];
    const float frequency_hz = self->pitch * (low_hz + (place - (float)bin) * (high_hz - low_hz));
    const float q = config->resonance_q * expf(0.7f * random_signed(&self->rng));
    const float sign = random_signed(&self->rng);
    if (frequency_hz * (1.0f + GRAIN_TIME_CONSTANTS * config->rise) > 0.48f * self->rate_hz) return;
    const float time_constant_s =
        smaller(q / ((float)PI * frequency_hz), (float)MAX_GRAIN_S / GRAIN_TIME_CONSTANTS);
    const float radius = expf(-1.0f / (time_constant_s * self->rate_hz));
    const float angle = 2.0f * (float)PI * frequency_hz / self->rate_hz;
    const float amplitude = 2.0f * muffled(frequency_hz, self->muffling_hz) *
                            sqrtf(energy * self->bin_energies[bin] / time_constant_s);
    int32_t frames = (int32_t)(GRAIN_TIME_CONSTANTS * time_constant_s * self->rate_hz);
    frames = (frames / SIMD_MAX_LANES + 1) * SIMD_MAX_LANES;
    if (frames > self->buffer_frames) frames = self->buffer_frames;
    const ping sound = {copysignf(amplitude, sign), radius * cosf(angle), radius * sinf(angle)};
    if (config->rise > 0.0f)
        add_rising_ping(target, sound, config->rise * angle / (time_constant_s * self->rate_hz),
                        frames);
    else
        self->loops->add_ping(target, sound, frames);
    frames += self->low_cut_frames;
    if (frames > self->sounding_frames) self->sounding_frames = frames;
}

/* Adds one grain, with a random energy whose mean is `energy`, to the left or the right buffer. */
static void add_grain(grains *self, float energy) {
    float *target = self->buffers[random_bits(&self->rng) & 1] + self->position;
    energy *= draw_energy(self) / self->mean_grain_energy / (float)self->config->modes_per_grain;
    for (int32_t i = 0; i < self->config->modes_per_grain; i++) add_mode(self, target, energy);
}

/* Spends one frame's stored energy on the grains that are due. A harder step makes more grains and
 * louder ones, in equal parts. */
static void crunch(grains *self) {
    const float spent = reservoir_drain(&self->energy);
    const float intensity = sqrtf(spent * self->rate_hz * self->crunch_s);
    const float count = self->grains_per_step;
    self->until_next_grain -= 0.5f * intensity * count / (self->crunch_s * self->rate_hz);
    for (int i = 0; self->until_next_grain < 0.0; i++) {
        self->until_next_grain += random_exponential(&self->rng);
        if (i < MAX_GRAINS_PER_FRAME) add_grain(self, 2.0f * intensity / count);
    }
}

/* Moves on by one frame in the buffers, and shifts their upper halves down when those are
 * reached. */
static void advance(grains *self) {
    if (++self->position < self->buffer_frames) return;
    const size_t bytes = (size_t)self->buffer_frames * sizeof(float);
    for (int side = 0; side < 2; side++) {
        memcpy(self->buffers[side], self->buffers[side] + self->buffer_frames, bytes);
        memset(self->buffers[side] + self->buffer_frames, 0, bytes);
    }
    self->position = 0;
}

/* Writes frame `i` of both sides from the buffers, through the low-cut filters, and moves on. */
static void read_frame(grains *self, layer_sound *sound, int32_t i) {
    const bool ending = self->sounding_frames > 0 && --self->sounding_frames == 0;
    for (int side = 0; side < 2; side++) {
        filter *low_cut = &self->low_cuts[side];
        /* Each side has half of the grains, and so half of the power. */
        sound->sides[side][i] =
            sqrtf(2.0f) * (float)filter_high(low_cut, self->buffers[side][self->position]);
        if (ending) low_cut->band_memory = low_cut->low_memory = 0.0;
    }
    advance(self);
}

/* Writes the grains for a stretch of frames. Returns false, and writes nothing, if they are
 * silent. */
static bool run(void *layer, const footfall *foot, spectral_tilt tilt, layer_sound *sound) {
    grains *self = layer;
    if (foot->new_step) vary_step(self, foot->tread, tilt);
    if (!foot->landing && !foot->sliding && !self->sounding_frames &&
        !reservoir_holds(&self->energy))
        return false;
    for (int32_t i = 0; i < foot->frames; i++) {
        self->energy.arriving += foot->energy[i] + foot->rubbing[i];
        if (reservoir_holds(&self->energy)) crunch(self);
        read_frame(self, sound, i);
    }
    return true;
}

/* Drops the energy that has not yet become grains. */
static void discard_energy(void *layer) { reservoir_empty(&((grains *)layer)->energy); }

const layer_type grain_layer = {create, run, discard_energy};
