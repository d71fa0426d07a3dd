/* Ground reaction force from floor microphones: gate each, take the loudest, follow its envelope.
 * The config is a treadle_floor. */
#include "kernels/ground_force/leak_guard.h"
#include "kernels/ground_force/locator.h"
#include "kernels/ground_force/mic_health.h"
#include "kernels/ground_force/step_marker.h"

TREADLE_PARAMETERS(ATTACK_MS, RELEASE_MS, SENSITIVITY_DB, THRESHOLD_DB, MARGIN_DB, SHAKER_LEAK_DB);

enum { CHUNK_FRAMES = 64 };
static const float CONTRAST_KNEE = 0.6f;
static const double CONTRAST_MEMORY_S = 0.7;

typedef struct ground_force {
    const treadle_floor *floor;
    gate_design design;
    step_marker marker;
    leak_guard guard;
    locator locator;
    floor_health health;
    double rate_hz;
    float force, attack, release, sensitivity, missed_power;
    float recent_peak, peak_retention;
    mic_gate gates[];
} ground_force;

static size_t state_bytes(const treadle_setup *setup) {
    return sizeof(ground_force) + (size_t)setup->input_count * sizeof(mic_gate);
}

static void prepare(void *state, const treadle_setup *setup) {
    ground_force *self = state;
    self->rate_hz = setup->rate_hz;
    self->marker = step_marker_for(setup->rate_hz);
    self->peak_retention = (float)(1.0 - smoothing(CONTRAST_MEMORY_S, setup->rate_hz));
    gate_design_for(&self->design, setup->rate_hz);
    self->floor = setup->config;
    self->guard = leak_guard_for(setup->rate_hz);
    locator_prepare(&self->locator, self->floor, setup->rate_hz);
    health_prepare(&self->health, self->floor, setup->rate_hz);
}

static void read_parameters(ground_force *self, const treadle_parameter *parameters, int32_t i) {
    self->attack = (float)smoothing(1e-3 * parameters[ATTACK_MS].values[i], self->rate_hz);
    self->release = (float)smoothing(1e-3 * parameters[RELEASE_MS].values[i], self->rate_hz);
    self->sensitivity = db_to_gain(parameters[SENSITIVITY_DB].values[i]);
}

static void loudest_excess(ground_force *self, const treadle_block *block, int32_t start,
                           int32_t frames, float *loudest, float (*excess)[CHUNK_FRAMES]) {
    bands powers[CHUNK_FRAMES];
    for (int32_t i = 0; i < frames; i++) loudest[i] = 0.0f;
    for (int32_t mic = 0; mic < block->input_count; mic++) {
        const float *samples = block->inputs[mic] + start;
        gate_run(&self->gates[mic], &self->design, samples, powers, excess[mic], frames);
        locator_listen(&self->locator, mic, powers, block->first_frame + start, frames);
        health_listen(&self->health, mic, samples, frames);
        const float weight =
            health_sets_aside(&self->health, mic) ? 0.0f : self->floor->mics[mic].trim;
        for (int32_t i = 0; i < frames; i++) {
            excess[mic][i] *= weight;
            loudest[i] = larger(loudest[i], excess[mic][i]);
        }
    }
}

static void end_window(ground_force *self, treadle_block *block, int32_t i) {
    const float least = db_to_gain(block->parameters[THRESHOLD_DB].values[i]);
    const float margin = db_to_gain(2.0f * block->parameters[MARGIN_DB].values[i]);
    /* Beside what a clipping microphone gave, the steps of the others would seem scuffs. */
    if (health_end_window(&self->health, self->gates, block, i))
        self->force = self->recent_peak = self->marker.usual_strength = 0.0f;
    for (int32_t mic = 0; mic < block->input_count; mic++) {
        const float missed = gate_end_window(&self->gates[mic], least * least, margin);
        self->missed_power = larger(self->missed_power, self->floor->mics[mic].trim * missed);
    }
}

/* The square root of the amplitude: 30 dB between two rigs becomes 15 dB in the headphones, and a
 * harder step is always a louder one, which an automatic gain could not promise. */
static float force_of(const ground_force *self, float power) {
    return smaller(sqrtf(self->sensitivity * sqrtf(power)), 2.0f);
}

/* The root would also lift the scuffs and echoes that follow a step, so these keep their slope. */
static float with_contrast(ground_force *self, float force) {
    self->recent_peak = larger(force, self->recent_peak * self->peak_retention);
    const float knee = CONTRAST_KNEE * self->recent_peak;
    return force < knee ? force * force / knee : force;
}

static float follow_force(ground_force *self, float power) {
    if (self->missed_power > 0.0f) {
        self->force = larger(self->force, force_of(self, self->missed_power));
        self->missed_power = 0.0f;
        leak_guard_note_rise(&self->guard, self->force);
    }
    const float target = with_contrast(self, force_of(self, power));
    self->force += (target > self->force ? self->attack : self->release) * (target - self->force);
    if (target >= self->force) leak_guard_note_rise(&self->guard, self->force);
    if (self->force < 1e-6f) self->force = 0.0f;
    return self->force;
}

static void begin_step(ground_force *self, float (*excess)[CHUNK_FRAMES], int32_t i,
                       treadle_block *block, int32_t offset) {
    float powers[TREADLE_FLOOR_MICS];
    for (int32_t mic = 0; mic < block->input_count; mic++) powers[mic] = excess[mic][i];
    locator_guess(&self->locator, powers, block, offset);
    health_begin_step(&self->health);
    leak_guard_begin_step(&self->guard);
}

static void process(void *state, treadle_block *block) {
    ground_force *self = state;
    float power[CHUNK_FRAMES], excess[TREADLE_FLOOR_MICS][CHUNK_FRAMES];
    for (int32_t start = 0, frames; start < block->frames; start += frames) {
        const int64_t frame = block->first_frame + start;
        frames = frames_in_tick(frame, CHUNK_FRAMES, block->frames - start);
        frames = frames_in_tick(frame, self->design.window_frames, frames);
        frames = frames_in_tick(frame, self->guard.tick_frames, frames);
        if (frame % CHUNK_FRAMES == 0) read_parameters(self, block->parameters, start);
        loudest_excess(self, block, start, frames, power, excess);
        for (int32_t i = 0; i < frames; i++) {
            if (frame + i == self->locator.due_frame)
                locator_search(&self->locator, self->gates, block, start + i);
            block->outputs[0][start + i] = follow_force(self, power[i]);
            if (mark_steps(&self->marker, self->force, block, start + i))
                begin_step(self, excess, i, block, start + i);
        }
        const int32_t last = start + frames - 1;
        if ((frame + frames) % self->guard.tick_frames == 0)
            leak_guard_tick(&self->guard,
                            db_to_gain(block->parameters[SHAKER_LEAK_DB].values[last]), self->gates,
                            block->input_count);
        if ((frame + frames) % self->design.window_frames == 0) end_window(self, block, last);
    }
}

const treadle_plugin treadle_ground_force = {
    TREADLE_ABI_VERSION, parameter_names, NULL, state_bytes, prepare, NULL, process};
