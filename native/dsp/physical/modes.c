/* Lays out, tunes and runs a bank of modes. */
#include "dsp/physical/modes.h"

#include <string.h>

#include "dsp/units.h"

static const double MIN_DECAY_S = 0.0005, MAX_DECAY_S = 1000.0;
/* A mode keeps this much gain, so that it can ring out after its gain is set to nothing. */
static const double MIN_GAIN = 1e-15;
static const float SILENT_ENERGY = 1e-16f;

float *modes_array(const modes *bank, arena *memory) {
    /* The gap keeps arrays of a power-of-two size from competing for the same cache sets. */
    return ARENA_ARRAY(memory, float, bank->count + 7 * SIMD_MAX_LANES);
}

void modes_lay_out(modes *bank, int32_t count, const treadle_setup *setup, arena *memory) {
    count = (count + SIMD_MAX_LANES - 1) / SIMD_MAX_LANES * SIMD_MAX_LANES;
    *bank = (modes){.count = count,
                    .asleep = true,
                    .rate_hz = setup->rate_hz,
                    .loops = simd_loops_for(setup->simd)};
    float **arrays[] = {&bank->retention, &bank->stiffness,    &bank->gain,       &bank->position,
                        &bank->velocity,  &bank->growth_error, &bank->phase_error};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        *arrays[i] = modes_array(bank, memory);
    bank->pole_real = ARENA_ARRAY(memory, double, count);
    bank->pole_imaginary = ARENA_ARRAY(memory, double, count);
}

/* Converts a mode's state to a new pole and gain, so that what rings keeps its amplitude and
 * phase. */
static void carry_ringing(modes *bank, int32_t index, double real, double imaginary, double gain) {
    const double old_real = bank->pole_real[index], old_imaginary = bank->pole_imaginary[index];
    if (old_imaginary == 0.0) return;
    const double old_retention = old_real * old_real + old_imaginary * old_imaginary;
    const double scale = bank->gain[index] / gain;
    const double now = scale * bank->position[index], before = now - scale * bank->velocity[index];
    const double quadrature = (now * old_real - old_retention * before) / old_imaginary;
    const double new_before =
        (now * real - quadrature * imaginary) / (real * real + imaginary * imaginary);
    bank->position[index] = (float)now;
    bank->velocity[index] = (float)(now - new_before);
}

/* Stores the first-order change of log(pole) that rounding a mode's coefficients has caused, so
 * that it can be corrected later. */
static void store_rounding_error(modes *bank, int32_t index, double retention, double stiffness) {
    const double real = bank->pole_real[index], imaginary = bank->pole_imaginary[index];
    const double lost_retention = retention - bank->retention[index];
    const double lost_stiffness = stiffness - bank->stiffness[index];
    const double growth = lost_retention / (2.0 * retention);
    const double phase =
        (lost_stiffness - lost_retention * (1.0 - real / retention)) / (2.0 * imaginary);
    /* A mode that dies between corrections, or within a cycle, needs none. The first order would
     * not hold there, and would feed energy to a body that is held bent. */
    const bool rings = retention > 0.95 && 1.0 - retention < imaginary;
    const double frames = rings ? MODES_UPKEEP_FRAMES : 0.0;
    bank->growth_error[index] = (float)(frames * growth);
    bank->phase_error[index] = (float)(frames * phase / imaginary);
}

void modes_tune(modes *bank, int32_t index, treadle_mode mode) {
    if (mode.frequency_hz > modes_max_hz(bank))
        mode = (treadle_mode){modes_max_hz(bank), 0.005, 0.0};
    const double decay_s = fmin(fmax(mode.decay_s, MIN_DECAY_S), MAX_DECAY_S);
    const double radius = exp(-TIME_CONSTANTS_PER_DECAY / (decay_s * bank->rate_hz));
    const double angle = 2.0 * PI * fmax(mode.frequency_hz, 1.0) / bank->rate_hz;
    const double sine = sin(angle), real = radius * cos(angle), imaginary = radius * sine;
    const double retention = radius * radius;
    const double stiffness = (1.0 - real) * (1.0 - real) + imaginary * imaginary;
    const double gain = fabs(mode.gain * sine) < MIN_GAIN ? MIN_GAIN : mode.gain * sine;
    carry_ringing(bank, index, real, imaginary, gain);
    bank->retention[index] = (float)retention;
    bank->stiffness[index] = (float)stiffness;
    bank->gain[index] = (float)gain;
    bank->pole_real[index] = real;
    bank->pole_imaginary[index] = imaginary;
    store_rounding_error(bank, index, retention, stiffness);
}

void modes_silence(modes *bank) {
    memset(bank->position, 0, (size_t)bank->count * sizeof(float));
    memset(bank->velocity, 0, (size_t)bank->count * sizeof(float));
    bank->asleep = true;
}

void modes_begin_tick(modes *bank, int64_t frame) {
    if (bank->asleep || frame % MODES_UPKEEP_FRAMES) return;
    bank->loops->correct_modes(bank);
    if (!bank->driven && bank->loops->mode_energy(bank) < SILENT_ENERGY) modes_silence(bank);
    bank->driven = false;
}

void modes_ring(modes *bank, const float *input, float *output, int32_t frames) {
    static const float nothing[MODES_TICK_FRAMES];
    for (int32_t i = 0; input && !bank->driven && i < frames; i++) bank->driven = input[i] != 0.0f;
    if (bank->driven) bank->asleep = false;
    if (bank->asleep)
        memset(output, 0, (size_t)frames * sizeof(float));
    else if (frames > 0)
        bank->loops->ring_modes(bank, input ? input : nothing, output, frames);
}
