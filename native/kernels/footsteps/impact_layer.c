/* Synthesises a solid floor: the sole strikes its modes through a Hunt-Crossley contact. */
#include "kernels/footsteps/impact_layer.h"

#include <string.h>

#include "dsp/physical/body.h"
#include "dsp/physical/hunt_crossley.h"

static const double SOLE_MASS_KG = 0.08, FULL_SPEED_MPS = 1.0, DISSIPATION_S_PER_M = 0.6;
static const double REBOUND = 0.7;
#define FULL_IMPULSE_NS ((1.0 + REBOUND) * SOLE_MASS_KG * FULL_SPEED_MPS)
/* Strikes further apart than this are different parts of the shoe on different boards. */
static const double SAME_SPOT_S = 0.004, IN_PHASE_S = 0.003;
/* A strike waits until it is worth this fraction of the step's energy so far. */
static const float MIN_STRIKE_FRACTION = 0.04f;
static const float RUB_FRACTION = 0.4f;
static const double RUB_LOW_CUT_S = 0.0003;
enum { OVERLAPPING_MODES = 12 };

/* Holds the running state of an impact layer: the floor's modes, the sole, and the contact between
 * them. */
typedef struct impact {
    const treadle_impact_layer *config;
    random_stream rng, rub_rng;
    float rub_bass, min_strike_fraction;
    body floor;
    float *shared_energies; /* of each mode with itself and with those just below it */
    hunt_crossley contact;
    bool touching;
    double stiffness, sole_motion_m, spot_energy, waiting_energy;
    int64_t struck_frame, released_frame;
} impact;

/* Returns the energy that two modes have in common: the integral of the product of their decaying
 * sines. */
static double shared_energy(treadle_mode a, treadle_mode b) {
    const double damping = TIME_CONSTANTS_PER_DECAY * (1.0 / a.decay_s + 1.0 / b.decay_s);
    const double beat = 2.0 * PI * (a.frequency_hz - b.frequency_hz);
    return 0.5 * a.gain * b.gain * damping / (damping * damping + beat * beat);
}

/* Allocates an impact layer from the arena and prepares it. Returns NULL if the arena only
 * measures. */
static void *create(const void *config, const treadle_setup *setup, random_stream rng,
                    arena *memory) {
    const treadle_impact_layer *layer = config;
    impact *self = ARENA_ARRAY(memory, impact, 1), made = {.config = layer, .rng = rng};
    body_lay_out(&made.floor, layer->table.count, layer->modal_mass_kg, setup, memory);
    made.shared_energies = ARENA_ARRAY(memory, float, layer->table.count * OVERLAPPING_MODES);
    if (!self) return NULL;
    *self = made;
    self->rub_rng = random_fork(&self->rng);
    self->stiffness = hertz_stiffness(SOLE_MASS_KG, layer->contact_s, FULL_SPEED_MPS);
    self->released_frame = INT32_MIN;
    for (int32_t i = 0; i < layer->table.count; i++) {
        treadle_mode mode = layer->table.modes[i];
        for (int32_t back = 0; back < OVERLAPPING_MODES && back <= i; back++)
            self->shared_energies[i * OVERLAPPING_MODES + back] =
                (float)((back ? 2.0 : 1.0) * shared_energy(mode, layer->table.modes[i - back]));
        mode.gain /= FULL_IMPULSE_NS;
        body_tune(&self->floor, i, mode);
    }
    return self;
}

/* Draws the mode shapes at a new spot of the floor. Every spot sounds different, but none louder:
 * the force alone sets the level. */
static void choose_spot(impact *self) {
    const treadle_mode_table *table = &self->config->table;
    const float common = self->config->coherence, own = sqrtf(1.0f - common * common);
    float *shape = self->floor.shape, expected = 1e-30f, drawn = 1e-30f;
    for (int32_t i = 0; i < table->count; i++) {
        shape[i] = common + own * sqrtf(3.0f) * random_signed(&self->rng);
        const float *shared = self->shared_energies + i * OVERLAPPING_MODES;
        expected += shared[0];
        for (int32_t back = 0; back < OVERLAPPING_MODES && back <= i; back++)
            drawn += shared[back] * shape[i] * shape[i - back];
    }
    const float scale = clamp(sqrtf(expected / drawn), 0.25f, 2.0f);
    for (int32_t i = 0; i < table->count; i++) shape[i] *= scale;
}

/* Applies a spectral tilt to the spot's mode shapes. Larger shapes would make the floor yield and
 * soften the blow. Scaling the shapes and the modal mass together undoes that, and leaves the sound
 * of a given force as it is. */
static void tilt_spot(impact *self, spectral_tilt tilt) {
    const treadle_mode_table *table = &self->config->table;
    self->floor.modal_mass_kg = self->config->modal_mass_kg;
    if (tilt.db_per_octave == 0.0f) return;
    float *shape = self->floor.shape, flat = 1e-30f, tilted = 1e-30f;
    for (int32_t i = 0; i < table->count; i++) {
        flat += shape[i] * shape[i];
        shape[i] *= tilt_gain(tilt, (float)table->modes[i].frequency_hz);
        tilted += shape[i] * shape[i];
    }
    for (int32_t i = 0; i < table->count; i++) shape[i] *= flat / tilted;
    self->floor.modal_mass_kg *= flat / tilted;
}

/* Brings the sole into contact with the floor, at a new spot unless it has only just left the
 * last. */
static void begin_strike(impact *self, int64_t frame, float contact_scale, spectral_tilt tilt) {
    const double rate_hz = self->floor.bank.rate_hz;
    if ((double)(frame - self->released_frame) > SAME_SPOT_S * rate_hz) {
        choose_spot(self);
        tilt_spot(self, tilt);
    }
    /* Strikes in quick succession add in phase, so they share the momentum of a single one. */
    self->spot_energy *= exp((double)(self->struck_frame - frame) / (IN_PHASE_S * rate_hz));
    self->struck_frame = frame;
    /* Evenly spaced strikes would make a tone. */
    self->min_strike_fraction = MIN_STRIKE_FRACTION * expf(1.5f * random_signed(&self->rng));
    body_touch(&self->floor);
    self->contact = (hunt_crossley){
        .stiffness = self->stiffness * expf(0.5f * random_signed(&self->rng)) *
                     powf(contact_scale, -2.5f),
        .exponent = 1.5,
        .dissipation_s_per_m = DISSIPATION_S_PER_M};
    self->sole_motion_m = self->floor.free_motion;
    self->touching = true;
}

/* Simulates one frame of the contact between the sole and the floor, and returns the floor's
 * sound. */
static float press(impact *self, int64_t frame) {
    const double rate_hz = self->floor.bank.rate_hz;
    /* A strike begins before the step's full force is known, so the sole is pushed on. */
    if (self->waiting_energy > 0.0 && self->contact.last_approach_m >= 0.0) {
        const double energy = self->spot_energy + self->waiting_energy;
        self->sole_motion_m += FULL_SPEED_MPS * (sqrt(energy) - sqrt(self->spot_energy)) / rate_hz;
        self->spot_energy = energy;
        self->waiting_energy = 0.0;
    }
    const double sole_compliance = 1.0 / (SOLE_MASS_KG * rate_hz * rate_hz);
    const double force_n =
        hunt_crossley_step(&self->contact, self->sole_motion_m - self->floor.free_motion,
                           sole_compliance + self->floor.compliance, rate_hz);
    self->sole_motion_m -= force_n * sole_compliance;
    if (self->contact.compression_m <= 0.0) {
        self->touching = false;
        self->released_frame = frame;
    }
    return body_push(&self->floor, force_n);
}

/* Fills `drive` with the excitation of a sole that slides over the floor's grain, and returns it.
 * That is a hiss of tiny blows, with little bass. */
static const float *rub(impact *self, const footfall *foot, float *drive) {
    const double rate_hz = self->floor.bank.rate_hz;
    const float full_blow = (float)(FULL_IMPULSE_NS / (self->config->modal_mass_kg * rate_hz));
    const float fraction = RUB_FRACTION / larger(foot->tread.contact_scale, 1.0f);
    const float bass_smoothing = (float)smoothing(RUB_LOW_CUT_S, rate_hz);
    for (int32_t i = 0; i < foot->frames; i++) {
        drive[i] = 0.0f;
        if (foot->rubbing[i] == 0.0f) continue;
        const float blow =
            full_blow * sqrtf(fraction * foot->rubbing[i]) * random_bell(&self->rub_rng);
        drive[i] = blow - (self->rub_bass += bass_smoothing * (blow - self->rub_bass));
    }
    return drive;
}

/* Strikes and rings the floor for a stretch of frames. Returns false if it is silent. */
static bool run(void *layer, const footfall *foot, spectral_tilt tilt, layer_sound *sound) {
    impact *self = layer;
    modes *bank = &self->floor.bank;
    float *output = sound->sides[0];
    if (foot->first_frame % MODES_TICK_FRAMES == 0) modes_begin_tick(bank, foot->first_frame);
    float roughness[MODES_TICK_FRAMES];
    const float *drive = foot->sliding ? rub(self, foot, roughness) : NULL;
    int32_t written = 0;
    for (int32_t i = 0; i < foot->frames; i++) {
        self->waiting_energy += foot->energy[i];
        if (!self->touching) {
            /* What was too little to strike must not do so later, as the force falls. */
            const bool due =
                foot->energy[i] > 0.0f || foot->first_frame + i == self->released_frame + 1;
            if (!due || self->waiting_energy <=
                            self->min_strike_fraction * foot->force[i] * foot->force[i] + 1e-10f)
                continue;
            modes_ring(bank, drive ? drive + written : NULL, output + written, i - written);
            begin_strike(self, foot->first_frame + i, foot->tread.contact_scale, tilt);
        }
        output[i] = press(self, foot->first_frame + i);
        written = i + 1;
    }
    if (bank->asleep && !drive) return false;
    modes_ring(bank, drive ? drive + written : NULL, output + written, foot->frames - written);
    memcpy(sound->sides[1], output, (size_t)foot->frames * sizeof(float));
    return true;
}

/* Drops the energy that is waiting for the next strike. */
static void discard_energy(void *layer) { ((impact *)layer)->waiting_energy = 0.0; }

const layer_type impact_layer = {create, run, discard_energy};
