/* Synthesises the creak of a loose board: as it bends under the foot it sticks and slips against
 * its neighbour. The slips come faster as it bends faster, which is the rising and falling groan of
 * a creak. */
#include "kernels/footsteps/creak_layer.h"

#include "dsp/physical/body.h"
#include "dsp/filter.h"
#include "dsp/physical/friction.h"
#include "kernels/footsteps/reservoir.h"

/* Stick-slip looks the same at any load, so it runs at one and the step sets the level after. */
static const double NORMAL_N = 10.0, MODAL_MASS_KG = 0.01;
static const double STATIC_COEFFICIENT = 0.7, DYNAMIC_COEFFICIENT = 0.3;
#define DROP_N ((STATIC_COEFFICIENT - DYNAMIC_COEFFICIENT) * NORMAL_N)
static const double WANDER_S = 0.03;
/* Below this the joint holds, so a creak starts and stops instead of fading for ever. */
static const float HOLDING_EFFORT = 0.3f;

/* Holds the running state of a creak layer: the board, its rubbing joint, and the energy that bends
 * it. */
typedef struct creak {
    const treadle_creak_layer *config;
    random_stream rng;
    body board;
    friction joint;
    reservoir energy;
    filter low_cut; /* the board's slow bending is no sound */
    double slip_m;
    float step_pitch, step_weight, wander, wander_target, wander_frames, wander_smoothing;
} creak;

/* Tunes the board's modes, transposed and tilted. Returns how far a steady newton bends the board,
 * in metres. */
static double tune(creak *self, float transposition, spectral_tilt tilt) {
    double compliance_m_per_n = 0.0;
    for (int32_t i = 0; i < self->config->table.count; i++) {
        treadle_mode mode = self->config->table.modes[i];
        mode.gain *= tilt_gain(tilt, (float)mode.frequency_hz);
        mode.frequency_hz *= transposition;
        const double radians_per_s = 2.0 * PI * mode.frequency_hz;
        mode.gain *= radians_per_s / DROP_N; /* one slip then rings it as one blow would */
        body_tune(&self->board, i, mode);
        self->board.shape[i] = 1.0f;
        compliance_m_per_n += 1.0 / (MODAL_MASS_KG * radians_per_s * radians_per_s);
    }
    body_touch(&self->board);
    return compliance_m_per_n;
}

/* Allocates a creak layer from the arena and prepares it. Returns NULL if the arena only
 * measures. */
static void *create(const void *config, const treadle_setup *setup, random_stream rng,
                    arena *memory) {
    const treadle_creak_layer *layer = config;
    creak *self = ARENA_ARRAY(memory, creak, 1), made = {.config = layer, .rng = rng};
    body_lay_out(&made.board, layer->table.count, MODAL_MASS_KG, setup, memory);
    if (!self) return NULL;
    *self = made;
    const double compliance_m_per_n = tune(self, 1.0f, (spectral_tilt){0});
    const double lowest_hz = layer->table.modes[0].frequency_hz;
    self->slip_m = 2.0 * DROP_N * compliance_m_per_n;
    self->joint = (friction){.stiffness_n_per_m = 30.0 / compliance_m_per_n,
                             .static_coefficient = STATIC_COEFFICIENT,
                             .dynamic_coefficient = DYNAMIC_COEFFICIENT,
                             .stribeck_mps = 0.5 * self->slip_m * lowest_hz,
                             .noisiness = 0.15,
                             .grain_m = 0.3 * self->slip_m,
                             .grain = {.rng = random_fork(&self->rng)}};
    filter_tune(&self->low_cut, lowest_hz, butterworth_q(2, 0), setup->rate_hz);
    self->energy = reservoir_for(&layer->flow, random_fork(&self->rng), setup->rate_hz);
    self->wander_smoothing = (float)smoothing(0.5 * WANDER_S, setup->rate_hz);
    self->step_pitch = self->step_weight = 1.0f;
    return self;
}

/* Draws a new step's pitch and rate of slips, and whether it creaks at all. */
static void vary_step(creak *self, tread how, spectral_tilt tilt) {
    const treadle_creak_layer *config = self->config;
    reservoir_vary(&self->energy, how.duration_scale);
    /* Another joint each time, or the creaks would all play one chord. */
    const float transposition = expf(0.3f * random_signed(&self->rng));
    tune(self, transposition, tilt);
    self->step_pitch = expf(0.6f * random_signed(&self->rng));
    self->step_weight = random_fraction(&self->rng) < config->likelihood ? 1.0f : 0.0f;
}

/* Bends the board for one frame with the stored energy, and returns its sound. */
static float bend(creak *self) {
    const treadle_creak_layer *config = self->config;
    const float rate_hz = (float)self->board.bank.rate_hz;
    if (--self->wander_frames < 0.0f) {
        self->wander_frames = (float)WANDER_S * rate_hz * (0.5f + random_fraction(&self->rng));
        self->wander_target = 0.35f * random_signed(&self->rng);
    }
    self->wander += self->wander_smoothing * (self->wander_target - self->wander);
    const float power = reservoir_drain(&self->energy) * rate_hz;
    const float effort =
        sqrtf(sqrtf(2.0f * power * (config->flow.attack_s + config->flow.release_s)));
    if (effort < HOLDING_EFFORT) return 0.0f;
    const float fade_in = smaller(4.0f * (effort - HOLDING_EFFORT), 1.0f);
    const float slips_per_s =
        config->slips_per_s * self->step_pitch * (1.0f + self->wander) * effort;
    const double force_n =
        friction_step(&self->joint, self->slip_m * slips_per_s / rate_hz - self->board.free_motion,
                      self->board.compliance, NORMAL_N, rate_hz);
    const float sound = (float)filter_high(&self->low_cut, body_push(&self->board, force_n));
    return fade_in * sound * sqrtf(power / (slips_per_s + 1.0f));
}

/* Writes the creak for a stretch of frames. Returns false, and writes nothing, if it is silent. */
static bool run(void *layer, const footfall *foot, spectral_tilt tilt, layer_sound *sound) {
    creak *self = layer;
    if (foot->new_step) vary_step(self, foot->tread, tilt);
    if (!foot->landing && !foot->sliding && !reservoir_holds(&self->energy)) return false;
    for (int32_t i = 0; i < foot->frames; i++) {
        self->energy.arriving += self->step_weight * (foot->energy[i] + foot->rubbing[i]);
        sound->sides[0][i] = sound->sides[1][i] =
            reservoir_holds(&self->energy) ? bend(self) : 0.0f;
    }
    return true;
}

/* Drops the energy that has not yet bent the board. */
static void discard_energy(void *layer) { reservoir_empty(&((creak *)layer)->energy); }

const layer_type creak_layer = {create, run, discard_energy};
