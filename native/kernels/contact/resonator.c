/* Tunes, rings and filters the modal body that every contact plugin touches. */
#include "kernels/contact/resonator.h"

#include <string.h>

#include "dsp/mixing.h"

enum { GAIN_DB, PITCH_SEMITONES, DECAY_SCALE };

/* A steady load bends a body but makes no sound, so what lies well below its modes is removed. */
static const double RADIATION_FRACTION_OF_LOWEST = 0.35, MIN_RADIATION_HZ = 5.0;
/* Rounding errors keep a loaded body trembling. So a sound counts as silence below a fraction of
 * how far the body is bent, and a load as steady while it changes by less than a fraction of
 * itself. */
static const float QUIET = 1e-6f, ROUNDING_NOISE_FRACTION = 1e-5f, STEADY_FRACTION = 1e-3f;
static const float LENGTHS_BEFORE_REPEATING = 1024.0f;
static const double STILL_AFTER_S = 0.25;

/* Places the resonator's arrays after the plugin's struct, and returns the total bytes. */
static size_t lay_out(resonator *self, const treadle_setup *setup, void *state, size_t own_bytes) {
    arena memory = {state, own_bytes};
    const int32_t count = ((const treadle_mode_table *)setup->asset)->count;
    self->config = setup->config;
    self->tuning.capacity = count;
    body_lay_out(&self->body, count, self->config->body_mass_kg, setup, &memory);
    self->edge_shape = ARENA_ARRAY(&memory, float, count);
    self->waves = ARENA_ARRAY(&memory, float, count);
    return memory.used_bytes;
}

size_t resonator_bytes(const treadle_setup *setup, size_t own_bytes) {
    return lay_out(&(resonator){0}, setup, NULL, own_bytes);
}

/* Finds a mode table's strongest gain, the norm of its gains and its lowest frequency, and marks
 * every mode for retuning. */
static void measure_table(resonator *self, const treadle_mode_table *table) {
    double strongest = 1e-100, squares = 1e-200, lowest_hz = 1e6;
    for (const treadle_mode *mode = table->modes; mode < table->modes + table->count; mode++) {
        if (fabs(mode->gain) > strongest) strongest = fabs(mode->gain);
        if (mode->gain != 0.0 && mode->frequency_hz < lowest_hz) lowest_hz = mode->frequency_hz;
        squares += mode->gain * mode->gain;
    }
    self->strongest_gain = strongest;
    self->gain_norm = sqrt(squares);
    self->lowest_hz = lowest_hz;
    self->table_changed = false;
    tuning_make_stale(&self->tuning);
}

/* Returns a mode's shape after so many cycles along the body. It is near enough a cosine, and many
 * times cheaper. */
static inline float shape_at(float cycles) {
    const float ramp = fabsf(2.0f * fabsf(cycles - (float)(int32_t)cycles) - 1.0f);
    return ramp * ramp * (6.0f - 4.0f * ramp) - 1.0f;
}

/* Retunes the next `count` modes to the table and the parameters. A mode's gain is shared evenly
 * between how it is touched and how it is heard, so a weak mode hardly pushes back, and one of gain
 * 0 not at all. */
static void retune(resonator *self, const treadle_mode_table *table, int32_t count) {
    const double lowest_hz = self->lowest_hz * self->tuning.pitch_ratio;
    const double level = self->config->level_per_ns * self->strongest_gain / self->gain_norm;
    for (treadle_mode mode; count > 0; count--) {
        const int32_t index = tuning_next(&self->tuning, table, &mode);
        const bool audible = mode.frequency_hz <= modes_max_hz(&self->body.bank);
        const double shape = audible ? sqrt(fabs(mode.gain) / self->strongest_gain) : 0.0;
        mode.gain = copysign(shape * level, mode.gain);
        body_tune(&self->body, index, mode);
        self->edge_shape[index] = (float)shape;
        /* In a bar or a plate, wavelength goes with the inverse root of frequency. */
        self->waves[index] = (float)(0.5 * sqrt(fmin(mode.frequency_hz / lowest_hz, 1e6)));
        self->body.shape[index] = (float)shape * shape_at(self->waves[index] * self->spot);
    }
    filter_tune(&self->radiation, fmax(RADIATION_FRACTION_OF_LOWEST * lowest_hz, MIN_RADIATION_HZ),
                butterworth_q(2, 0), self->body.bank.rate_hz);
    self->followed = self->still = false;
    self->disturbed = true;
}

void resonator_prepare(resonator *self, const treadle_setup *setup, size_t own_bytes) {
    lay_out(self, setup, self, own_bytes);
    measure_table(self, setup->asset);
    tuning_update(&self->tuning, setup->parameters[PITCH_SEMITONES],
                  setup->parameters[DECAY_SCALE]);
    retune(self, setup->asset, self->tuning.capacity);
}

void resonator_move(resonator *self, float spot) {
    self->spot = spot = fmodf(spot, LENGTHS_BEFORE_REPEATING);
    for (int32_t i = 0; i < self->tuning.capacity; i++)
        self->body.shape[i] = self->edge_shape[i] * shape_at(self->waves[i] * spot);
    self->followed = false;
}

void resonator_begin_tick(resonator *self, const treadle_block *block, int32_t i) {
    const int64_t frame = block->first_frame + i;
    if (self->table_changed) measure_table(self, block->asset);
    const int32_t stale =
        tuning_update(&self->tuning, PARAMETER(PITCH_SEMITONES), PARAMETER(DECAY_SCALE));
    if (stale) retune(self, block->asset, stale);
    if (self->disturbed || self->force_n == 0.0f ||
        fabsf(self->force_n - self->tick_force_n) > STEADY_FRACTION * fabsf(self->force_n)) {
        self->disturbed_frame = frame;
        self->tick_force_n = self->force_n;
    }
    self->disturbed = false;
    self->quiet = QUIET + ROUNDING_NOISE_FRACTION * (float)fabs(self->radiation.low_memory);
    self->still = (double)(frame - self->disturbed_frame) > STILL_AFTER_S * self->body.bank.rate_hz;
    if (self->still) {
        self->radiation.low_memory = (float)self->radiation.low_memory;
        self->radiation.band_memory = 0.0;
        return;
    }
    modes_begin_tick(&self->body.bank, frame);
    if (frame % MODES_UPKEEP_FRAMES == 0) self->followed = false;
}

void resonator_ring(resonator *self, treadle_block *block, int32_t start, int32_t end) {
    float *sound = block->outputs[CONTACT_SOUND];
    resonator_flush(self, block, start);
    if (start == end) return;
    self->followed = false;
    if (!self->still) {
        modes_ring(&self->body.bank, NULL, sound + start, end - start);
        self->last_motion_m = self->force_n = 0.0f;
    }
    for (int32_t i = start; i < end; i++) {
        /* What the filter has settled on is the sound of the bent body, so it stays settled. */
        if (self->still) sound[i] = (float)self->radiation.low_memory;
        block->outputs[CONTACT_FORCE][i] = self->force_n;
        block->outputs[CONTACT_VELOCITY][i] = 0.0f;
    }
}

void resonator_radiate(resonator *self, treadle_block *block, int32_t start, int32_t end) {
    float *sound = block->outputs[CONTACT_SOUND] + start, peak = 0.0f;
    filter radiation = self->radiation;
    const double held = fabs(radiation.low_memory) + fabs(radiation.band_memory);
    if (self->still || (self->body.bank.asleep && held < 1e-9)) {
        memset(sound, 0, (size_t)(end - start) * sizeof(float));
        return;
    }
    for (int32_t i = 0; i < end - start; i++) {
        sound[i] = (float)filter_high(&radiation, sound[i]);
        peak = larger(peak, fabsf(sound[i]));
    }
    self->radiation = radiation;
    self->disturbed |= peak > self->quiet;
    const treadle_parameter *gain_db = &block->parameters[GAIN_DB];
    apply_gain_db(&(treadle_parameter){gain_db->values + start, gain_db->moving}, sound, sound,
                  end - start);
}
