/* Estimates the ground reaction force from floor microphones: it gates each, takes the loudest,
 * follows its envelope, and keeps the part of that which a foot has made.
 *
 * Work is done on three clocks: in every frame, in every tick of a millisecond (the classifier and
 * the landings), and in every window of 25 ms (the gates' thresholds and the microphones'
 * health). */
#include "kernels/ground_force/ground_force.h"

#include "kernels/ground_force/microphones/leak_guard.h"
#include "kernels/ground_force/locator.h"
#include "kernels/ground_force/microphones/mic_health.h"
#include "kernels/ground_force/slide_meter.h"
#include "kernels/ground_force/step_marker.h"

TREADLE_PARAMETERS(ATTACK_MS, RELEASE_MS, SENSITIVITY_DB, THRESHOLD_DB, MARGIN_DB, SHAKER_LEAK_DB,
                   STRICTNESS);

enum { CHUNK_FRAMES = 64 };
/* A force below this fraction of the recent peak is softened. That peak decays with the time
 * constant below. */
static const float CONTRAST_KNEE = 0.6f;
static const double CONTRAST_MEMORY_S = 0.7;
static const float BAND_PEAK_RETENTION = 0.95f; /* each tick */
/* Input is clamped to this, which is far above full scale. A larger sample would overflow the
 * powers, and the node would never respond again. */
static const float MAX_SAMPLE = 1000.0f;
/* The speed that is reported for a slide as loud as a stamp. */
static const float FULL_SLIDE_MPS = 8.0f;

/* Holds the state of one GroundForce node. */
typedef struct ground_force {
    const treadle_floor *floor;
    const treadle_room_levels *room;
    bands band_peaks; /* of the last few milliseconds, if the room's levels are known */
    gate_design design;
    step_marker marker;
    leak_guard guard;
    locator locator;
    floor_health health;
    step_classifier classifier;
    landings landings;
    slide_meter slide;
    double rate_hz;
    /* `force` is the envelope of all sound, whether or not a foot made it. */
    float force, attack, release, sensitivity, missed_power;
    float opening_foot_odds; /* the highest log odds while the gates first learn the background */
    float recent_peak, peak_retention, peak_before_landing;
    mic_gate gates[];
} ground_force;

/* Places the gates and the classifier's memory after the state, and returns the size of it all.
 * With a NULL `self` it only measures. */
static size_t lay_out(ground_force *self, const treadle_setup *setup) {
    const treadle_ground_force_config *config = setup->config;
    arena memory = {(char *)self, sizeof *self + (size_t)setup->input_count * sizeof(mic_gate)};
    classifier_lay_out(self ? &self->classifier : NULL, &config->model, &config->floor, setup,
                       &memory);
    return memory.used_bytes;
}

static size_t state_bytes(const treadle_setup *setup) { return lay_out(NULL, setup); }

static void prepare(void *state, const treadle_setup *setup) {
    ground_force *self = state;
    self->rate_hz = setup->rate_hz;
    self->marker = step_marker_for(setup->rate_hz);
    self->peak_retention = (float)(1.0 - smoothing(CONTRAST_MEMORY_S, setup->rate_hz));
    gate_design_for(&self->design, setup->rate_hz, setup->simd);
    const treadle_ground_force_config *config = setup->config;
    self->floor = &config->floor;
    self->room = &config->room;
    lay_out(self, setup);
    self->landings = landings_at_start();
    self->opening_foot_odds = -FLT_MAX;
    self->guard = leak_guard_for(setup->rate_hz);
    locator_prepare(&self->locator, self->floor, setup->rate_hz);
    health_prepare(&self->health, self->floor, setup->rate_hz);
}

/* Converts the attack, release and sensitivity in frame `i` to coefficients. */
static void read_parameters(ground_force *self, const treadle_parameter *parameters, int32_t i) {
    self->attack = (float)smoothing(1e-3 * parameters[ATTACK_MS].values[i], self->rate_hz);
    self->release = (float)smoothing(1e-3 * parameters[RELEASE_MS].values[i], self->rate_hz);
    self->sensitivity = db_to_gain(parameters[SENSITIVITY_DB].values[i]);
}

/* Returns the gates' settings in frame `i` of the block, converted from decibels to powers. */
static gate_settings gate_settings_at(const treadle_block *block, int32_t i) {
    const float min_amplitude = db_to_gain(block->parameters[THRESHOLD_DB].values[i]);
    return (gate_settings){.min_power = min_amplitude * min_amplitude,
                           .margin = db_to_gain(2.0f * block->parameters[MARGIN_DB].values[i])};
}

/* Feeds a chunk of each microphone to its gate and to the other analysers. Writes each microphone's
 * power above its background to `excess`, and each frame's highest of those to `loudest`. */
static void analyse_mics(ground_force *self, const treadle_block *block, int32_t start,
                           int32_t frames, float *loudest, float (*excess)[CHUNK_FRAMES]) {
    bands powers[CHUNK_FRAMES];
    for (int32_t i = 0; i < frames; i++) loudest[i] = 0.0f;
    for (int32_t mic = 0; mic < block->input_count; mic++) {
        float samples[CHUNK_FRAMES];
        for (int32_t i = 0; i < frames; i++)
            samples[i] = clamp(block->inputs[mic][start + i], -MAX_SAMPLE, MAX_SAMPLE);
        gate_run(&self->gates[mic], &self->design, samples, powers, excess[mic], frames);
        locator_listen(&self->locator, mic, powers, block->first_frame + start, frames);
        health_listen(&self->health, mic, samples, frames);
        band_powers_listen(&self->classifier.features.powers, mic, samples,
                           block->first_frame + start, frames);
        const float weight =
            health_excludes(&self->health, mic) ? 0.0f : self->floor->mics[mic].trim;
        for (int32_t i = 0; i < frames; i++) {
            excess[mic][i] *= weight;
            loudest[i] = larger(loudest[i], excess[mic][i]);
        }
        for (int32_t i = 0; self->room->is_known && i < frames; i++)
            self->band_peaks = higher(self->band_peaks, weight * powers[i]);
    }
}

/* Checks the microphones' health and updates the gates' thresholds, at the end of a window. */
static void end_window(ground_force *self, treadle_block *block, int32_t i) {
    const gate_settings settings = gate_settings_at(block, i);
    const bool under_other_sound = other_sound_is_present(&self->landings.threshold);
    /* When a clipping microphone is excluded, the levels that it set are forgotten. Beside them,
     * the steps that the others hear would seem scuffs. */
    if (health_end_window(&self->health, self->gates, under_other_sound, block, i))
        self->force = self->recent_peak = self->marker.usual_strength =
            self->landings.min_next_power = 0.0f;
    for (int32_t mic = 0; mic < block->input_count; mic++) {
        const float missed = gate_end_window(&self->gates[mic], settings, under_other_sound);
        self->missed_power = larger(self->missed_power, self->floor->mics[mic].trim * missed);
    }
}

/* Converts a power to a force, which is the square root of the amplitude and at most 2. So 30 dB
 * between two set-ups becomes 15 dB in the headphones, and a harder step is always a louder one,
 * which an automatic gain could not promise. */
static float force_of(const ground_force *self, float power) {
    return smaller(sqrtf(self->sensitivity * sqrtf(power)), 2.0f);
}

/* Returns the force, softened if it is well below the recent peak. The square root in force_of
 * would otherwise lift the scuffs and echoes that follow a step. Talk does not count towards the
 * peak, since it must not soften the steps after it. */
static float with_contrast(ground_force *self, float force) {
    const landings *feet = &self->landings;
    const float landed = is_sounding(&feet->latest) ? feet->force : 0.0f;
    const float counted = must_wait(&feet->threshold) && !feet->latest.trusted ? landed : force;
    self->recent_peak = larger(counted, self->recent_peak * self->peak_retention);
    const float knee = CONTRAST_KNEE * self->recent_peak;
    return force < knee ? force * force / knee : force;
}

/* Advances the envelope of all sound by one frame. It first begins a late landing for any step that
 * the gates missed while they learned the background. */
static void follow_force(ground_force *self, float power) {
    if (self->missed_power > 0.0f) {
        /* By now the classifier may have heard that it was the start of talk or music. */
        const float DOUBT_PER_ODDS = 3.0f, odds = self->classifier.verdict.other_sound_odds;
        const float doubt = DOUBT_PER_ODDS * larger(odds, 0.0f);
        if (landings_begin_late(&self->landings, self->opening_foot_odds - doubt))
            self->force = larger(self->force, force_of(self, self->missed_power));
        self->missed_power = 0.0f;
    }
    const float target = with_contrast(self, force_of(self, power));
    self->force += (target > self->force ? self->attack : self->release) * (target - self->force);
    if (self->force < 1e-6f) self->force = 0.0f;
}

/* Updates the slide meter, and emits the foot's speed while it slides. */
static void follow_slide(ground_force *self, treadle_block *block, int32_t i) {
    slide_update(&self->slide, &self->classifier, &self->landings, gate_settings_at(block, i));
    if (self->slide.power == 0.0f) return;
    const float force = force_of(self, self->slide.power);
    leak_guard_note_rise(&self->guard, force);
    treadle_emit(block, (treadle_event){.offset = i,
                                        .kind = TREADLE_EVENT_FOOT_SLIDING,
                                        .values = {FULL_SLIDE_MPS * force * force}});
}

/* Confirms or withdraws the step that the latest landing began, and emits an event if it is
 * rejected. */
static void settle_landing(ground_force *self, landing_end end, treadle_block *block, int32_t i) {
    const landing *latest = &self->landings.latest;
    /* A slow attack makes a landing long, which must not hold up its step. */
    const bool is_overdue = latest->open && latest->age_ticks >= MAX_LANDING_TICKS;
    if (end == CONFIRMED || (is_overdue && is_accepted(latest))) decide_step(&self->marker, true);
    if (end == REJECTED || end == DROPPED) {
        if (latest->has_sounded) self->recent_peak = self->peak_before_landing;
        const int32_t age_frames = latest->age_ticks * self->classifier.features.powers.tick_frames;
        const treadle_event event = {.offset = i,
                                     .kind = TREADLE_EVENT_STEP_REJECTED,
                                     .values = {latest->peak_force, age_frames / self->rate_hz}};
        if (decide_step(&self->marker, false) || end == REJECTED) treadle_emit(block, event);
    }
    if (!latest->open) self->peak_before_landing = self->recent_peak;
}

/* Runs the classifier at the end of a tick, and applies its verdict to the slide and the latest
 * landing. */
static void end_tick(ground_force *self, treadle_block *block, int32_t i) {
    step_verdict *verdict = &self->classifier.verdict;
    const band_powers *powers = &self->classifier.features.powers;
    classifier_end_tick(&self->classifier, self->landings.latest.open);
    if (verdict->has_onset) verdict->foot_odds += room_level_odds(self->room, self->band_peaks);
    self->band_peaks *= BAND_PEAK_RETENTION;
    if (verdict->has_onset && powers->ticks <= 2 * STEP_FRESH_TICKS)
        self->opening_foot_odds = larger(self->opening_foot_odds, verdict->foot_odds);
    if (verdict->has_context) follow_slide(self, block, i);
    const landing_settings settings = {.strictness = block->parameters[STRICTNESS].values[i],
                                       .attack_ms = block->parameters[ATTACK_MS].values[i],
                                       .sliding = self->slide.heard};
    settle_landing(self, landings_end_tick(&self->landings, verdict, settings), block, i);
}

/* Emits a new step's onset and a first guess of its place, and tells the health check and the leak
 * guard of it. `i` is the frame in the chunk, and `offset` that in the block. */
static void begin_step(ground_force *self, float force, float (*excess)[CHUNK_FRAMES], int32_t i,
                       treadle_block *block, int32_t offset) {
    const int32_t late_frames =
        self->landings.latest.late_ticks * self->classifier.features.powers.tick_frames;
    float powers[TREADLE_FLOOR_MICS];
    for (int32_t mic = 0; mic < block->input_count; mic++) powers[mic] = excess[mic][i];
    begin_measuring(&self->marker, force, late_frames, block, offset);
    locator_guess(&self->locator, powers, late_frames, block, offset);
    health_begin_step(&self->health);
    leak_guard_begin_step(&self->guard);
}

/* Returns the foot's force in frame `i` of a chunk, which is frame `offset` of the block, and
 * begins or measures a step there. */
static float follow_foot(ground_force *self, float power, float (*excess)[CHUNK_FRAMES], int32_t i,
                         treadle_block *block, int32_t offset) {
    const int64_t frame = block->first_frame + offset;
    follow_force(self, power);
    /* In a quiet room all sound is the walker's, so the steps are marked in all of it. */
    const bool is_quiet = !must_wait(&self->landings.threshold);
    const bool due = is_quiet && step_is_due(&self->marker, self->force, frame);
    const float before = self->landings.force;
    const float force = landings_pass(&self->landings, power, self->force, due, self->release);
    if (force > before) leak_guard_note_rise(&self->guard, force);
    const float marked = is_quiet ? self->force : force;
    if (self->marker.measuring)
        measure_step(&self->marker, marked, block, offset);
    else if (is_sounding(&self->landings.latest) && step_is_due(&self->marker, marked, frame))
        begin_step(self, marked, excess, i, block, offset);
    remember_force(&self->marker, marked, frame);
    return force;
}

/* Writes the force for one block, in chunks that end wherever a tick or a window does. */
static void process(void *state, treadle_block *block) {
    ground_force *self = state;
    const int32_t tick_frames = self->classifier.features.powers.tick_frames;
    float power[CHUNK_FRAMES], excess[TREADLE_FLOOR_MICS][CHUNK_FRAMES];
    for (int32_t start = 0, frames; start < block->frames; start += frames) {
        const int64_t frame = block->first_frame + start;
        frames = frames_in_tick(frame, CHUNK_FRAMES, block->frames - start);
        frames = frames_in_tick(frame, self->design.window_frames, frames);
        frames = frames_in_tick(frame, self->guard.tick_frames, frames);
        frames = frames_in_tick(frame, tick_frames, frames);
        if (frame % CHUNK_FRAMES == 0) read_parameters(self, block->parameters, start);
        analyse_mics(self, block, start, frames, power, excess);
        for (int32_t i = 0; i < frames; i++) {
            if (frame + i == self->locator.due_frame)
                locator_search(&self->locator, self->gates, block, start + i);
            block->outputs[0][start + i] = follow_foot(self, power[i], excess, i, block, start + i);
        }
        const int32_t last = start + frames - 1;
        if ((frame + frames) % tick_frames == 0) end_tick(self, block, last);
        if ((frame + frames) % self->guard.tick_frames == 0)
            leak_guard_tick(&self->guard,
                            db_to_gain(block->parameters[SHAKER_LEAK_DB].values[last]), self->gates,
                            block->input_count);
        if ((frame + frames) % self->design.window_frames == 0) end_window(self, block, last);
    }
}

const treadle_plugin treadle_ground_force = {
    TREADLE_ABI_VERSION, parameter_names, NULL, state_bytes, prepare, NULL, process};
