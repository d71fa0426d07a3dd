/* Synthesises the grains that are too many and too small to count, as noise shaped by band filters.
 * Without it the end of a crunch thins out into single pings, which sound like drops of water. */
#include "kernels/footsteps/hiss_layer.h"

#include "kernels/footsteps/reservoir.h"

enum { LANES = 4, GROUPS = TREADLE_HISS_BANDS / LANES, SECTIONS = 2 };
typedef float floats __attribute__((vector_size(4 * LANES)));
typedef uint32_t words __attribute__((vector_size(4 * LANES)));
typedef int32_t integers __attribute__((vector_size(4 * LANES)));

/* Holds the noise generators and band-pass filters of four bands, for both sides. */
typedef struct band_group {
    floats warped, feedback, scale, gain, muffled_gain;
    floats band_memory[2][SECTIONS], low_memory[2][SECTIONS];
    words noise;
} band_group;

/* Holds the running state of a hiss layer: its bands and its stored energy. */
typedef struct hiss {
    band_group groups[GROUPS];
    const treadle_hiss_layer *config;
    random_stream rng;
    reservoir energy;
    float rate_hz;
} hiss;

/* Filters one sample through a band-pass section in each of four bands, by the trapezoidal rule as
 * in dsp/filter.h. */
static inline floats band_pass(const band_group *group, floats *band_memory, floats *low_memory,
                               floats x) {
    const floats step =
        (x - *low_memory - group->feedback * *band_memory) * (group->scale * group->warped);
    const floats band = *band_memory + step;
    *band_memory = band + step;
    *low_memory += 2.0f * group->warped * band;
    return band;
}

/* Filters one sample of one side through all of a group's band-pass sections. */
static inline floats filtered(band_group *group, int side, floats x) {
    for (int k = 0; k < SECTIONS; k++)
        x = band_pass(group, &group->band_memory[side][k], &group->low_memory[side][k], x);
    return x;
}

/* Tunes four bands from `first_band` on, and sets the gains that give each its energy. */
static void tune(hiss *self, band_group *group, int first_band) {
    const treadle_hiss_layer *config = self->config;
    float min_hz = self->rate_hz;
    for (int lane = 0; lane < LANES; lane++) {
        const float centre_hz =
            smaller(config->centres_hz[first_band + lane], 0.45f * self->rate_hz);
        const float warped = tanf((float)PI * centre_hz / self->rate_hz);
        group->warped[lane] = warped;
        group->feedback[lane] = warped + 1.0f / config->q;
        group->scale[lane] = 1.0f / (1.0f + warped * group->feedback[lane]);
        group->noise[lane] = (uint32_t)random_bits(&self->rng) | 1u;
        min_hz = smaller(min_hz, centre_hz);
    }
    band_group probe = *group;
    floats power_gain = {0};
    for (int32_t i = 0; (float)i < 4.0f * config->q * self->rate_hz / min_hz + 16.0f; i++) {
        const floats response = filtered(&probe, 0, (floats){0} + (i ? 0.0f : 1.0f));
        power_gain += response * response;
    }
    for (int lane = 0; lane < LANES; lane++) {
        const bool fits = config->centres_hz[first_band + lane] < 0.5f * self->rate_hz;
        /* Uniform 32-bit integers have a mean square of 2^62 / 3. */
        group->gain[lane] =
            0x1p-31f *
            sqrtf(3.0f * (fits ? config->energies[first_band + lane] : 0.0f) / power_gain[lane]);
    }
    group->muffled_gain = group->gain;
}

/* Allocates a hiss layer from the arena and prepares it. Returns NULL if the arena only
 * measures. */
static void *create(const void *config, const treadle_setup *setup, random_stream rng,
                    arena *memory) {
    hiss *self = ARENA_ARRAY(memory, hiss, 1);
    if (!self) return NULL;
    *self = (hiss){.config = config, .rng = rng, .rate_hz = (float)setup->rate_hz};
    self->energy = reservoir_for(&self->config->flow, random_fork(&self->rng), setup->rate_hz);
    for (int g = 0; g < GROUPS; g++) tune(self, &self->groups[g], g * LANES);
    return self;
}

/* Draws a new step's timing and band gains, with the shoe's muffling and the tilt. */
static void vary_step(hiss *self, tread how, spectral_tilt tilt) {
    reservoir_vary(&self->energy, how.duration_scale);
    const treadle_hiss_layer *config = self->config;
    float energies[TREADLE_HISS_BANDS], ripple[TREADLE_HISS_BANDS];
    for (int band = 0; band < TREADLE_HISS_BANDS; band++) {
        band_group *group = &self->groups[band / LANES];
        const float centre_hz = config->centres_hz[band];
        const float gain = muffled(centre_hz, how.muffling_hz) * tilt_gain(tilt, centre_hz);
        group->muffled_gain[band % LANES] =
            group->gain[band % LANES] * gain * expf(0.2f * random_signed(&self->rng));
        energies[band] = config->energies[band] * gain * gain;
    }
    if (config->variation_db == 0.0f) return;
    draw_ripple(&self->rng, config->variation_db, TREADLE_HISS_BANDS, config->centres_hz,
                energies, ripple);
    for (int band = 0; band < TREADLE_HISS_BANDS; band++)
        self->groups[band / LANES].muffled_gain[band % LANES] *= ripple[band];
}

/* Returns one side's next sample of noise, summed over all bands. */
static inline float next_noise(band_group *groups, int side) {
    floats sum = {0};
    for (band_group *group = groups; group < groups + GROUPS; group++) {
        group->noise ^= group->noise << 13;
        group->noise ^= group->noise >> 17;
        group->noise ^= group->noise << 5;
        const floats white = __builtin_convertvector((integers)group->noise, floats);
        sum += filtered(group, side, group->muffled_gain * white);
    }
    return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

/* Writes the hiss for a stretch of frames. Returns false, and writes nothing, if it is silent. */
static bool run(void *layer, const footfall *foot, spectral_tilt tilt, layer_sound *sound) {
    hiss *self = layer;
    if (foot->new_step) vary_step(self, foot->tread, tilt);
    if (!foot->landing && !foot->sliding && !reservoir_holds(&self->energy)) return false;
    for (int32_t i = 0; i < foot->frames; i++) {
        self->energy.arriving += foot->energy[i] + foot->rubbing[i];
        sound->sides[0][i] = sound->sides[1][i] = 0.0f;
        if (!reservoir_holds(&self->energy)) continue;
        const float level = sqrtf(reservoir_drain(&self->energy) * self->rate_hz);
        for (int side = 0; side < 2; side++)
            sound->sides[side][i] = level * next_noise(self->groups, side);
    }
    return true;
}

/* Drops the energy that has not yet become noise. */
static void discard_energy(void *layer) { reservoir_empty(&((hiss *)layer)->energy); }

const layer_type hiss_layer = {create, run, discard_energy};
