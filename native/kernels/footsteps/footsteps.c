/* Turns a force into the sound of a ground. The outputs are left, right and shaker.
 *
 * Changing or blending grounds only redirects the foot's energy, so it can never click. */
#include <string.h>

#include "dsp/mixing.h"
#include "kernels/footsteps/foot.h"
#include "kernels/footsteps/layer_stack.h"

TREADLE_PARAMETERS(SURFACE, BLEND_SURFACE, BLEND, SHOE, WEIGHT_KG, FORCE, SLIDE_MPS, SCUFF_DB,
                   WIDTH, GAIN_DB, SHAKER_GAIN_DB);
TREADLE_TRIGGERS(SLIDE);

static const float MAX_FORCE = 2.0f, REFERENCE_WEIGHT_KG = 70.0f, REFERENCE_STEP_S = 0.55f;
/* Each ear hears mostly its own side of a layer. */
static const float NEAR_SIDE = 0.85f, FAR_SIDE = 0.4f;
static const float HARD_FLOOR_SCUFF_DB = -11.0f; /* a rolling sole has nothing to crush there */
/* Each doubling of the walker's weight moves the middle of the spectrum this far. */
static const float WEIGHT_SHIFT_OCTAVES = -1.0f / 3.0f;
static const double PAN_S = 0.002;
/* A better guess of the place that comes this soon moves the step to the right ground. */
static const double CORRECTION_S = 0.04;

/* Holds the state of one Footsteps node: the foot, and the layers of every ground and shoe. */
typedef struct footsteps {
    const treadle_footsteps_config *config;
    layer_stack *grounds, *shoes; /* in one array, so a loop over `grounds` can run on into both */
    foot foot;
    tread tread;
    int32_t zone;
    float weight_ratio, scuff_fraction, pending_energy;
    float across, pan, pan_smoothing;
} footsteps;

/* Creates the layers of every ground and shoe after the state, and returns the size of it all. With
 * a NULL `state` it only measures. */
static size_t lay_out(void *state, const treadle_setup *setup) {
    const treadle_footsteps_config *config = setup->config;
    arena memory = {state, sizeof(footsteps)};
    const int32_t count = config->ground_count + config->shoe_count;
    layer_stack *stacks = ARENA_ARRAY(&memory, layer_stack, count);
    for (int32_t i = 0; i < count; i++) {
        const treadle_layers *layers = i < config->ground_count
                                           ? &config->grounds[i].layers
                                           : &config->shoes[i - config->ground_count].layers;
        const layer_stack made = stack_create(layers, setup, &memory);
        if (stacks) stacks[i] = made;
    }
    if (state)
        *(footsteps *)state = (footsteps){config, stacks, stacks + config->ground_count,
                                          .foot = foot_for(setup->rate_hz, setup->seed),
                                          .pan_smoothing = (float)smoothing(PAN_S, setup->rate_hz)};
    return memory.used_bytes;
}

static size_t state_bytes(const treadle_setup *setup) { return lay_out(NULL, setup); }

/* Returns the index of the ground at these fractions of the floor's width and depth, or -1 where
 * the `surface` parameter applies. */
static int32_t zone_at(const treadle_footsteps_config *config, float across, float along) {
    const float column = clamp(across, 0.0f, 0.9999f) * (float)config->zone_columns;
    const float row = clamp(1.0f - along, 0.0f, 0.9999f) * (float)config->zone_rows;
    return config->zones[(int32_t)row * config->zone_columns + (int32_t)column];
}

static void prepare(void *state, const treadle_setup *setup) {
    lay_out(state, setup);
    ((footsteps *)state)->zone = zone_at(setup->config, 0.5f, 0.5f);
}

/* Divides the foot's energy among the grounds and shoes, and sets the effects of weight and pace,
 * from the parameters in frame `i`. */
static void read_parameters(footsteps *self, const treadle_parameter *parameters, int32_t i) {
    const treadle_footsteps_config *config = self->config;
    const int32_t first = self->zone >= 0 ? self->zone : (int32_t)parameters[SURFACE].values[i];
    const int32_t second = (int32_t)parameters[BLEND_SURFACE].values[i];
    const int32_t worn = (int32_t)parameters[SHOE].values[i];
    const float blend = parameters[BLEND].values[i];
    float hardness = 0.0f;
    for (int32_t k = 0; k < config->ground_count; k++) {
        self->grounds[k].fraction =
            (k == first ? 1.0f - blend : 0.0f) + (k == second ? blend : 0.0f);
        hardness += self->grounds[k].fraction * config->grounds[k].hardness;
    }
    for (int32_t k = 0; k < config->shoe_count; k++)
        self->shoes[k].fraction = k == worn ? hardness : 0;
    const float scuff_db = parameters[SCUFF_DB].values[i] + HARD_FLOOR_SCUFF_DB * hardness;
    self->scuff_fraction = db_to_gain(2.0f * scuff_db);
    /* A heavier foot stays longer in contact (Hertz), and a runner's leaves the ground sooner. */
    self->weight_ratio = parameters[WEIGHT_KG].values[i] / REFERENCE_WEIGHT_KG;
    const float bulk = self->weight_ratio == 1.0f ? 1.0f : powf(self->weight_ratio, 0.4f);
    const float shift_octaves = WEIGHT_SHIFT_OCTAVES * log2f(self->weight_ratio);
    for (int32_t k = 0; k < config->ground_count + config->shoe_count; k++)
        self->grounds[k].shift_octaves = shift_octaves;
    /* Loose ground is mostly heard grinding on itself, whatever presses on it. */
    const float muffling_hz = config->shoes[worn].muffling_hz / (0.3f + 0.7f * hardness);
    self->tread = (tread){config->shoes[worn].contact_scale * bulk, muffling_hz,
                          bulk * clamp(self->foot.step_interval_s / REFERENCE_STEP_S, 0.6f, 1.0f)};
}

/* Moves the foot to the place in the event, and returns whether that is in another zone. A step
 * that has only just begun is then begun again on the new ground. */
static bool place(footsteps *self, const treadle_event *event, int64_t frame) {
    const int32_t zone = zone_at(self->config, event->values[0], event->values[1]);
    self->across = 2.0f * clamp(event->values[0], 0.0f, 1.0f) - 1.0f;
    if (zone == self->zone) return false;
    self->zone = zone;
    if ((double)(frame - self->foot.step_frame) < CORRECTION_S * self->foot.rate_hz) {
        for (int32_t k = 0; k < self->config->ground_count; k++)
            if (self->grounds[k].fraction > 0.0f) stack_discard_energy(&self->grounds[k]);
        self->pending_energy = self->foot.step_energy;
    }
    return true;
}

/* Ends the crunch and the roll of a sound that began as a step, and then proved to be none. */
static void withdraw(footsteps *self, float age_s, int64_t frame) {
    const double SLACK_S = 0.002;
    if ((double)(frame - self->foot.step_frame) > (age_s + SLACK_S) * self->foot.rate_hz) return;
    for (int32_t k = 0; k < self->config->ground_count + self->config->shoe_count; k++)
        stack_discard_energy(&self->grounds[k]);
    self->foot.step_energy = 0.0f;
}

/* Returns the force in frame `i`, which is the input plus the `force` parameter. */
static float force_at(const treadle_block *block, int32_t i) {
    const float measured = block->input_count ? block->inputs[0][i] : 0.0f;
    return clamp(measured + block->parameters[FORCE].values[i], 0.0f, MAX_FORCE);
}

/* Fills `fall` with the foot's force and energy in each frame from `start`. It shortens the stretch
 * to end before a frame that begins a step. */
static void follow_foot(footsteps *self, const treadle_block *block, int32_t start,
                        footfall *fall) {
    for (int32_t i = 0; i < fall->frames; i++) {
        const float force = force_at(block, start + i);
        if (foot_begins_step(&self->foot, force, fall->first_frame + i)) {
            fall->frames = i;
            break;
        }
        const float landed = self->weight_ratio * foot_landing_energy(&self->foot, force);
        const float speed_mps = block->parameters[SLIDE_MPS].values[start + i];
        self->foot.step_energy += landed;
        fall->force[i] = force * sqrtf(self->weight_ratio);
        fall->energy[i] = landed + self->pending_energy;
        fall->rubbing[i] = self->weight_ratio * foot_rubbing_energy(&self->foot, speed_mps) +
                           self->scuff_fraction * foot_rolling_energy(&self->foot);
        fall->landing |= fall->energy[i] > 0.0f;
        fall->sliding |= fall->rubbing[i] > 0.0f;
        self->pending_energy = 0.0f;
    }
}

/* Writes the layers' sound to the outputs, panned by the step's place, and their vibration to the
 * shaker's. */
static void write_mix(footsteps *self, const stack_mix *mix, treadle_block *block, int32_t start,
                      int32_t frames) {
    for (int32_t i = 0; i < frames; i++) {
        const float target = self->across * block->parameters[WIDTH].values[start + i];
        self->pan += self->pan_smoothing * (target - self->pan);
        const float pan = clamp(self->pan, -1.0f, 1.0f);
        const float a = mix->heard.sides[0][i], b = mix->heard.sides[1][i];
        block->outputs[0][start + i] = sqrtf(1.0f - pan) * (NEAR_SIDE * a + FAR_SIDE * b);
        block->outputs[1][start + i] = sqrtf(1.0f + pan) * (NEAR_SIDE * b + FAR_SIDE * a);
        block->outputs[2][start + i] = mix->felt[i];
    }
}

/* Renders from `start` up to `end`, the next tick or the next step, whichever comes first. Returns
 * the number of frames. `moved` says that the foot has changed zone. */
static int32_t run_stretch(footsteps *self, treadle_block *block, int32_t start, int32_t end,
                           bool moved) {
    footfall fall = {.first_frame = block->first_frame + start};
    fall.frames = frames_in_tick(fall.first_frame, MODES_TICK_FRAMES, end - start);
    fall.new_step = foot_begins_step(&self->foot, force_at(block, start), fall.first_frame);
    if (fall.new_step) foot_note_step(&self->foot, fall.first_frame);
    if (fall.new_step || moved || fall.first_frame % MODES_TICK_FRAMES == 0)
        read_parameters(self, block->parameters, start);
    fall.new_step |= self->pending_energy > 0.0f;
    fall.tread = self->tread;
    follow_foot(self, block, start, &fall);
    stack_mix mix = {0};
    for (int32_t k = 0; k < self->config->ground_count + self->config->shoe_count; k++)
        stack_run(&self->grounds[k], &fall, &mix);
    write_mix(self, &mix, block, start, fall.frames);
    return fall.frames;
}

/* Renders one block, in stretches between its events, and applies the output gains. */
static void process(void *state, treadle_block *block) {
    footsteps *self = state;
    int32_t cursor = 0;
    for (int32_t start = 0; start < block->frames;) {
        bool moved = false;
        for (const treadle_event *event; (event = treadle_event_at(block, start, &cursor));) {
            if (event->kind == TREADLE_EVENT_STEP_PLACED)
                moved |= place(self, event, block->first_frame + start);
            else if (event->kind == TREADLE_EVENT_STEP_REJECTED)
                withdraw(self, event->values[1], block->first_frame + start);
            else if (event->kind == TREADLE_EVENT_FOOT_SLIDING)
                foot_hear_slide(&self->foot, event->values[0]);
            else if (event->kind == TREADLE_EVENT_TRIGGER && event->index == SLIDE)
                foot_start_slide(&self->foot, event->values[0]);
        }
        const int32_t end =
            cursor < block->event_count ? block->events[cursor].offset : block->frames;
        start += run_stretch(self, block, start, end, moved);
    }
    for (int32_t channel = 0; channel < block->output_count; channel++)
        apply_gain_db(&block->parameters[channel == 2 ? SHAKER_GAIN_DB : GAIN_DB],
                      block->outputs[channel], block->outputs[channel], block->frames);
}

const treadle_plugin treadle_footsteps = {
    TREADLE_ABI_VERSION, parameter_names, trigger_names, state_bytes, prepare, NULL, process};
