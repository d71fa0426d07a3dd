/* The Bow kernel: bows each note's modal body with a bow of its own. An object's `shapes` are its
 * modes' displacements under the hair.
 *
 * A string player keeps the bow's force in the narrow range in which a note speaks, and that range
 * moves with pitch and speed (Schelleng). So the force, the friction curve and the hair's stiffness
 * are all scaled by them, and `pressure` only chooses a place in the range. */
#include "dsp/physical/friction.h"
#include "kernels/instruments/poly_modal.h"

TREADLE_PARAMETERS(OBJECT, DAMPING, WIDTH, GAIN_DB, SHAKER_GAIN_DB, PRESSURE, SPEED_MPS, ATTACK_S,
                   VIBRATO_CENTS, VIBRATO_HZ);

static const double STATIC_COEFFICIENT = 0.8, DYNAMIC_COEFFICIENT = 0.3, ROSIN_NOISE = 0.25;
/* How far the hair gives, as a fraction of the bow's travel in one cycle. */
static const double HAIR_GIVE = 0.02, GRAINS_PER_S = 6000.0;
static const double PRESSURE_RANGE = 1.7, LIFT_S = 0.012, MIN_SPEED_MPS = 1e-4, MAX_SPEED_MPS = 2.0;
/* No arm is steady, and a note that is sounds like an organ. */
static const double ARM_SWAY = 0.1, SWAYS_PER_S = 7.0, FLUTTERS_PER_S = 20.0;
static const double MIN_CORNER_HARMONIC = 4.0, BRIGHTNESS_RANGE = 14.0;
static const double LIFTED_WEIGHT = 1e-3;
/* The motion cannot follow a bow that changes speed within fewer cycles. */
static const double MIN_ATTACK_CYCLES = 4.0;
static const double TRACKING_S = 0.05, TRACKING_CYCLES = 2.5, MAX_CORRECTION_SEMITONES = 0.5;

/* Holds the pitch correction of one note. Friction pulls a note flat by several cents, so the
 * kernel measures the pitch and corrects it, as a string player would. */
typedef struct intonation {
    double cycles; /* that should have passed since the lowest mode began its last one */
    float last_velocity, correction_semitones;
} intonation;

/* Holds the filters between the object and the output. One is a low-pass: a light bow leaves the
 * corners of the wave round (Cremer), which this friction law hardly does by itself. The other
 * keeps the bow's steady drag from being heard as DC. */
typedef struct tone {
    double rounded, rounding, presence;
    double offset, sound_per_n;
} tone;

/* Holds one voice's bow: its friction, speed and weight, and the unsteadiness of the arm and
 * finger. */
typedef struct bow {
    friction hair;
    intonation intonation;
    tone tone;
    bumps unsteadiness, flutter;
    double sway;
    double speed_mps, wanted_speed_mps, speed_smoothing;
    double weight, wanted_weight; /* 1 is the middle of the range, and 0 is off the object */
    double pitch_hz, vibrato_phase;
    float finger_semitones; /* vibrato and flutter */
} bow;

/* Holds the kernel's state: the voices, and a bow for each. */
typedef struct bows {
    poly_modal poly;
    bow *bows;
    random_stream rng;
} bows;

/* Times each cycle of the lowest mode from its velocity, and moves the correction towards
 * pitch_hz. */
static void correct_pitch(intonation *self, float velocity, double cycles_per_frame,
                          double pitch_hz) {
    self->cycles += cycles_per_frame;
    if (self->last_velocity < 0.0f && velocity >= 0.0f) {
        const double since = cycles_per_frame * velocity / (velocity - self->last_velocity);
        const double flat_semitones = 12.0 / M_LN2 * (self->cycles - since - 1.0);
        const float step = (float)(flat_semitones / (TRACKING_CYCLES + TRACKING_S * pitch_hz));
        if (fabs(flat_semitones) < 1.0) /* else it is a scrape, and no note yet */
            self->correction_semitones =
                clamp_finite(self->correction_semitones + step, (float)MAX_CORRECTION_SEMITONES);
        self->cycles = since;
    }
    self->last_velocity = velocity;
}

/* Returns a sample with the bow's DC removed, and low-passed while the bow is drawn. */
static float filter_tone(tone *self, double sound, double force_n, bool drawn, double lift) {
    self->offset += lift * (self->sound_per_n * force_n - self->offset);
    sound -= self->offset;
    self->rounded += self->rounding * (sound - self->rounded);
    self->presence += lift * (drawn - self->presence);
    return (float)(sound + self->presence * (self->rounded - sound));
}

/* Sets each mode's shape at the bowed point, and finds the DC that a newton of drag there
 * causes. */
static void place_hair(poly_modal *poly, int32_t slot) {
    voice_body *own = &poly->bodies[slot];
    for (int32_t i = 0; i < own->note->count; i++)
        own->body.shape[i] = mode_is_audible(own, i) ? (float)own->object->shapes[i] : 0.0f;
    body_touch(&own->body);
    const modes *bank = &own->body.bank;
    tone *tone = &((bows *)poly)->bows[slot].tone;
    tone->sound_per_n = 0.0;
    for (int32_t i = 0; i < own->note->count; i++)
        tone->sound_per_n += bank->gain[i] * own->body.mobility[i] / bank->stiffness[i];
}

/* Puts the bow on the object. A string has many ways to squeak and one to speak, and a good stroke
 * finds that one in its first cycle. So the bow lands on a small copy of the steady motion, or at
 * the speed of what rings. */
static void land(bow *self, voice_body *own) {
    const modes *bank = &own->body.bank;
    const double *swings = own->object->swings;
    const double swing_m = hypot(bank->velocity[0], sqrtf(bank->stiffness[0]) * bank->position[0]);
    const double ringing_mps = mode_is_audible(own, 0) ? swing_m * bank->rate_hz / swings[0] : 0.0;
    const double first_cycle = self->speed_smoothing * bank->rate_hz / self->pitch_hz;
    const double first_mps = self->wanted_speed_mps * fmin(first_cycle, 1.0);
    self->speed_mps = fmax(first_mps, fmin(ringing_mps, MAX_SPEED_MPS));
    for (int32_t i = 0; i < own->note->count && first_mps > ringing_mps; i++)
        if (mode_is_audible(own, i))
            bank->velocity[i] += (float)(swings[i] * first_mps / bank->rate_hz);
    body_touch(&own->body);
    self->weight = self->wanted_weight;
    self->hair.last_slip_m = self->hair.bend_m = 0.0;
}

/* Works out a bow's speed, weight and tone from the parameters and its note, and lands it if it has
 * begun to move. */
static void read_parameters(poly_modal *poly, int32_t slot, const treadle_block *block,
                            int32_t frame) {
    const voice *voice = &poly->voices.slots[slot];
    bow *self = &((bows *)poly)->bows[slot];
    const treadle_parameter *parameters = block->parameters;
    const float aftertouch = voice_pressure(voice);
    const float pressure =
        clamp(parameters[PRESSURE].values[frame] + 0.3f * aftertouch + 0.5f * voice->timbre, 0, 1);
    const double speed_mps = parameters[SPEED_MPS].values[frame] * (1.0 + self->sway) *
                             (0.1 + voice->velocity * (0.4 + 0.8 * voice->velocity) +
                              0.6 * aftertouch);
    const bool drawn = voice->stage == VOICE_HELD && speed_mps > MIN_SPEED_MPS;
    if (drawn) self->wanted_speed_mps = speed_mps;
    self->wanted_weight = drawn ? pow(PRESSURE_RANGE, 2.0 * pressure - 1.0) : 0.0;
    const double semitones = clamp_finite(voice->bend_semitones, 96.0f) + self->finger_semitones;
    self->pitch_hz = poly->bodies[slot].note->pitch_hz * exp2(semitones / 12.0);
    const double time_constant_s =
        fmax(parameters[ATTACK_S].values[frame] / 3.0, MIN_ATTACK_CYCLES / self->pitch_hz);
    self->speed_smoothing = smoothing(time_constant_s, poly->rate_hz);
    const double corner_hz = self->pitch_hz * MIN_CORNER_HARMONIC * pow(BRIGHTNESS_RANGE, pressure);
    self->tone.rounding = smoothing(1.0 / (2.0 * PI * corner_hz), poly->rate_hz);
    if (drawn && self->weight < LIFTED_WEIGHT) land(self, &poly->bodies[slot]);
}

/* Gives a new note a fresh bow, or keeps the one that is still on the same key. */
static void start(poly_modal *poly, int32_t slot, const treadle_block *block, int32_t frame) {
    bows *all = (bows *)poly;
    bow *self = &all->bows[slot];
    if (!poly->voices.slots[slot].restruck || !poly->bodies[slot].touched)
        *self = (bow){.hair = {.static_coefficient = STATIC_COEFFICIENT,
                               .dynamic_coefficient = DYNAMIC_COEFFICIENT,
                               .noisiness = ROSIN_NOISE,
                               .grain.rng = random_fork(&all->rng)},
                      .unsteadiness.rng = random_fork(&all->rng),
                      .flutter.rng = random_fork(&all->rng),
                      .speed_mps = MIN_SPEED_MPS,
                      .wanted_speed_mps = MIN_SPEED_MPS};
    place_hair(poly, slot);
    read_parameters(poly, slot, block, frame);
}

/* Updates a bow's vibrato, sway and pitch correction, and lets the body go once the bow has
 * lifted. */
static void tick(poly_modal *poly, int32_t slot, const treadle_block *block, int32_t frame) {
    bow *self = &((bows *)poly)->bows[slot];
    voice_body *own = &poly->bodies[slot];
    /* Retuning is dear, so the finger moves only at every other tick. */
    if ((block->first_frame + frame + MODES_TICK_FRAMES * slot) % (2 * MODES_TICK_FRAMES)) return;
    const double elapsed_s = 2 * MODES_TICK_FRAMES / poly->rate_hz;
    self->vibrato_phase += block->parameters[VIBRATO_HZ].values[frame] * elapsed_s;
    const double flutter = bumps_advance(&self->flutter, FLUTTERS_PER_S * elapsed_s, poly->rate_hz);
    const double vibrato_cents =
        block->parameters[VIBRATO_CENTS].values[frame] * sin(2.0 * PI * self->vibrato_phase);
    self->finger_semitones = (float)(0.01 * (vibrato_cents + own->object->flutter_cents * flutter));
    self->sway =
        ARM_SWAY * bumps_advance(&self->unsteadiness, SWAYS_PER_S * elapsed_s, poly->rate_hz);
    read_parameters(poly, slot, block, frame);
    if (self->wanted_weight == 0.0) self->intonation.correction_semitones *= 0.8f;
    const float correction_semitones =
        roundf(400.0f * self->intonation.correction_semitones) / 400.0f;
    own->detune_semitones = self->finger_semitones + correction_semitones;
    own->touched = poly->voices.slots[slot].stage == VOICE_HELD || self->weight > LIFTED_WEIGHT;
}

/* Advances the bow's friction and its body together, and adds the sound. */
static void excite(poly_modal *poly, int32_t slot, float *heard, float *impacts_n, int32_t frames) {
    (void)impacts_n;
    bow *self = &((bows *)poly)->bows[slot];
    voice_body *own = &poly->bodies[slot];
    const double rate_hz = poly->rate_hz, frame_s = 1.0 / rate_hz;
    const double lift = smoothing(LIFT_S, rate_hz);
    /* The pitch that the body has now, which lags a leap of the bend. */
    const double tuned_hz = own->note->pitch_hz * own->pitch_ratio;
    const double force_per_mps = own->object->bow_force * own->object->modal_mass_kg * tuned_hz;
    friction_stiffen(&self->hair, force_per_mps * tuned_hz * (1.0 / HAIR_GIVE));
    for (int32_t i = 0; i < frames; i++) {
        self->speed_mps += self->speed_smoothing * (self->wanted_speed_mps - self->speed_mps);
        self->weight += lift * (self->wanted_weight - self->weight);
        self->hair.stribeck_mps = own->object->bow_slip * self->speed_mps;
        self->hair.grain_m = self->speed_mps * (1.0 / GRAINS_PER_S);
        const double normal_n =
            self->weight > LIFTED_WEIGHT ? self->weight * force_per_mps * self->speed_mps : 0;
        const double slip_m = self->speed_mps * frame_s - own->body.free_motion;
        const double force_n =
            friction_step(&self->hair, slip_m, own->body.compliance, normal_n, rate_hz);
        const float sound = body_push(&own->body, force_n);
        heard[i] += filter_tone(&self->tone, sound, force_n, self->wanted_weight > 0.0, lift);
        correct_pitch(&self->intonation, own->body.bank.velocity[0], self->pitch_hz * frame_s,
                      self->pitch_hz);
    }
}

/* Places the voices and their bows after the struct, and returns the total bytes. */
static size_t lay_out(bows *self, const treadle_setup *setup, void *state) {
    static const exciter bowing = {start, tick, excite, place_hair};
    arena memory = {state, sizeof *self};
    poly_modal_lay_out(&self->poly, &bowing, setup, &memory);
    self->bows = ARENA_ARRAY(&memory, bow, self->poly.voices.slot_count);
    self->rng = (random_stream){setup->seed};
    return memory.used_bytes;
}

static size_t state_bytes(const treadle_setup *setup) { return lay_out(&(bows){0}, setup, NULL); }
static void prepare(void *state, const treadle_setup *setup) { lay_out(state, setup, state); }
static void reset(void *state) { poly_modal_silence(state); }
static void process(void *state, treadle_block *block) { poly_modal_process(state, block); }

const treadle_plugin treadle_bow = {
    TREADLE_ABI_VERSION, parameter_names, NULL, state_bytes, prepare, reset, process};
