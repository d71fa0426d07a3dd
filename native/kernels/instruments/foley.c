/* The Foley kernel: keys tread on grounds and hit props. Each of those has a foot of its own, so
 * all can sound at once. The outputs are left, right and shaker. */
#include "kernels/instruments/foley.h"

#include "dsp/mixing.h"
#include "kernels/footsteps/foot.h"
#include "kernels/footsteps/layer_stack.h"

TREADLE_PARAMETERS(SHOE, HARDNESS, SCUFF_DB, GAIN_DB, SHAKER_GAIN_DB);

/* The force and timing of each kind of stroke. Only a toe rolls on and scuffs. */
static const struct {
    float force, rise_s, contact_scale, scuff;
} STROKES[] = {[TREADLE_FOLEY_HEEL] = {0.8f, 0.0004f, 1.0f, 0.0f},
               [TREADLE_FOLEY_TOE] = {0.52f, 0.0015f, 1.3f, 1.0f},
               [TREADLE_FOLEY_HIT] = {0.9f, 0.0001f, 1.0f, 0.0f}};
static const float HARDNESS_RANGE = 4.0f, HARD_FLOOR_SCUFF_DB = -11.0f, UNMUFFLED_HZ = 1e6f;
static const float NEAR_SIDE = 0.85f, FAR_SIDE = 0.4f;
static const double RELEASE_S = 0.03, CUT_OFF_S = 0.005, CUT_OFF_RETURN_S = 0.0003;

/* Holds the layers of one ground or prop, and the foot that lands on them. */
typedef struct ground_voice {
    layer_stack layers;
    foot foot;
    tread tread;
    float force, rising_force, peak_force, rise_per_frame, scuff_fraction, shoe_fraction;
    float level; /* falls after a sound-off, until the next note */
    int32_t channel;
    bool struck, cut_off;
} ground_voice;

/* Holds the kernel's state: a voice for each ground or prop, and the layers of each shoe. */
typedef struct foley {
    const treadle_foley_config *config;
    ground_voice *voices;
    layer_stack *shoes;
    int32_t worn;
    tread last_tread;
    float force_retention, cut_off_smoothing, return_smoothing;
} foley;

/* Returns the size of the state, and fills it in unless `state` is NULL. */
static size_t lay_out(void *state, const treadle_setup *setup) {
    const treadle_foley_config *config = setup->config;
    arena memory = {state, sizeof(foley)};
    ground_voice *voices = ARENA_ARRAY(&memory, ground_voice, config->ground_count);
    layer_stack *shoes = ARENA_ARRAY(&memory, layer_stack, config->shoe_count);
    for (int32_t i = 0; i < config->ground_count; i++) {
        const treadle_layers *layers = &config->grounds[i].layers;
        ground_voice made = {.layers = stack_create(layers, setup, &memory),
                             .foot = foot_for(setup->rate_hz, setup->seed + layers->identity),
                             .tread = {1.0f, UNMUFFLED_HZ, 1.0f},
                             .level = 1.0f};
        made.layers.fraction = 1.0f;
        if (state) voices[i] = made;
    }
    for (int32_t i = 0; i < config->shoe_count; i++) {
        const layer_stack made = stack_create(&config->shoes[i].layers, setup, &memory);
        if (state) shoes[i] = made;
    }
    if (state)
        *(foley *)state = (foley){config, voices, shoes, 0, {1.0f, UNMUFFLED_HZ, 1.0f},
                                  (float)(1.0 - smoothing(RELEASE_S, setup->rate_hz)),
                                  (float)smoothing(CUT_OFF_S, setup->rate_hz),
                                  (float)smoothing(CUT_OFF_RETURN_S, setup->rate_hz)};
    return memory.used_bytes;
}

static size_t state_bytes(const treadle_setup *setup) { return lay_out(NULL, setup); }
static void prepare(void *state, const treadle_setup *setup) { lay_out(state, setup); }

/* Starts the stroke that a note-on asks for, on its key's ground or prop. */
static void strike(foley *self, const treadle_event *note, const treadle_block *block, int32_t i) {
    const treadle_foley_key key = self->config->keys[note->index % 128];
    if (key.ground < 0) return;
    ground_voice *own = &self->voices[key.ground];
    const bool shod = key.stroke != TREADLE_FOLEY_HIT;
    const float velocity = note->values[1];
    const float ground_hardness = self->config->grounds[key.ground].hardness;
    own->peak_force = STROKES[key.stroke].force * velocity * sqrtf(velocity);
    own->rising_force = 0.0f;
    own->rise_per_frame = own->peak_force / (STROKES[key.stroke].rise_s * (float)own->foot.rate_hz);
    const float scuff_db =
        block->parameters[SCUFF_DB].values[i] + HARD_FLOOR_SCUFF_DB * ground_hardness;
    own->scuff_fraction = STROKES[key.stroke].scuff * db_to_gain(2.0f * scuff_db);
    own->shoe_fraction = shod ? ground_hardness : 0.0f;
    own->channel = note->index / 128;
    own->struck = true;
    own->cut_off = false;
    foot_note_step(&own->foot, block->first_frame + i);
    const float hardness =
        clamp(block->parameters[HARDNESS].values[i] + 0.5f * note->values[4], 0, 1);
    const float contact_scale =
        STROKES[key.stroke].contact_scale * powf(HARDNESS_RANGE, 1.0f - 2.0f * hardness);
    own->tread = (tread){contact_scale, UNMUFFLED_HZ, 1.0f};
    if (!shod) return;
    self->worn = (int32_t)block->parameters[SHOE].values[i];
    const treadle_shoe *shoe = &self->config->shoes[self->worn];
    own->tread.contact_scale *= shoe->contact_scale;
    own->tread.muffling_hz = shoe->muffling_hz / (0.3f + 0.7f * ground_hardness);
    self->last_tread = own->tread;
}

/* Fades out every voice whose last note came on this MIDI channel. */
static void cut_off(foley *self, int32_t channel) {
    for (ground_voice *own = self->voices; own < self->voices + self->config->ground_count; own++) {
        if (own->channel != channel) continue;
        own->cut_off = true;
        own->foot.step_energy = own->peak_force = own->rising_force = 0.0f;
        stack_discard_energy(&own->layers);
    }
}

/* Fills `fall` with the force and energy of a voice's foot. Every note brings its whole energy,
 * however soon it follows another. */
static void advance_foot(const foley *self, ground_voice *own, footfall *fall) {
    fall->new_step = own->struck;
    fall->tread = own->tread;
    own->struck = false;
    for (int32_t i = 0; i < fall->frames; i++) {
        const float before = own->rising_force;
        own->force = own->force > 1e-6f ? own->force * self->force_retention : 0.0f;
        if (before < own->peak_force) {
            own->rising_force = smaller(before + own->rise_per_frame, own->peak_force);
            own->force = larger(own->force, own->rising_force);
            fall->energy[i] = (own->rising_force - before) * (own->rising_force + before);
            own->foot.step_energy += fall->energy[i];
            fall->landing = true;
        }
        fall->force[i] = own->force;
        fall->rubbing[i] = own->scuff_fraction * foot_rolling_energy(&own->foot);
        fall->sliding |= fall->rubbing[i] > 0.0f;
    }
}

/* Adds one voice's sound to `mix`, and the part of its footfall that excites the shoe to
 * `on_shoe`. */
static void run_voice(foley *self, ground_voice *own, footfall *on_shoe, stack_mix *mix) {
    const bool idle = !own->struck && own->force == 0.0f && own->foot.stance_phase >= 1.0f;
    if (idle && !own->layers.sounding) return;
    footfall fall = {.first_frame = on_shoe->first_frame, .frames = on_shoe->frames};
    advance_foot(self, own, &fall);
    stack_mix part = {0};
    stack_run(&own->layers, &fall, &part);
    for (int32_t i = 0; i < fall.frames; i++) {
        own->level += own->cut_off ? -self->cut_off_smoothing * own->level
                                   : self->return_smoothing * (1.0f - own->level);
        mix->heard.sides[0][i] += own->level * part.heard.sides[0][i];
        mix->heard.sides[1][i] += own->level * part.heard.sides[1][i];
        mix->felt[i] += own->level * part.felt[i];
        on_shoe->energy[i] += own->shoe_fraction * fall.energy[i];
        on_shoe->rubbing[i] += own->shoe_fraction * fall.rubbing[i];
        on_shoe->force[i] = larger(on_shoe->force[i], sqrtf(own->shoe_fraction) * fall.force[i]);
    }
    if (own->shoe_fraction == 0.0f) return;
    on_shoe->landing |= fall.landing;
    on_shoe->sliding |= fall.sliding;
    on_shoe->new_step |= fall.new_step;
}

/* Writes the three outputs for `frames` from `first`, which lie within one tick. */
static void render(foley *self, treadle_block *block, int32_t first, int32_t frames) {
    footfall on_shoe = {.first_frame = block->first_frame + first, .frames = frames,
                        .tread = self->last_tread};
    stack_mix mix = {0};
    for (int32_t k = 0; k < self->config->ground_count; k++)
        run_voice(self, &self->voices[k], &on_shoe, &mix);
    for (int32_t k = 0; k < self->config->shoe_count; k++) {
        self->shoes[k].fraction = k == self->worn;
        stack_run(&self->shoes[k], &on_shoe, &mix);
    }
    for (int32_t i = 0; i < frames; i++) {
        const float a = mix.heard.sides[0][i], b = mix.heard.sides[1][i];
        block->outputs[0][first + i] = NEAR_SIDE * a + FAR_SIDE * b;
        block->outputs[1][first + i] = NEAR_SIDE * b + FAR_SIDE * a;
        block->outputs[2][first + i] = mix.felt[i];
    }
}

static void process(void *state, treadle_block *block) {
    for (int32_t first = 0, cursor = 0, frames; first < block->frames; first += frames) {
        for (const treadle_event *event; (event = treadle_event_at(block, first, &cursor));) {
            if (event->kind == TREADLE_EVENT_NOTE_ON) strike(state, event, block, first);
            if (event->kind == TREADLE_EVENT_SOUND_OFF) cut_off(state, event->index);
        }
        const int32_t end =
            cursor < block->event_count ? block->events[cursor].offset : block->frames;
        frames = frames_in_tick(block->first_frame + first, MODES_TICK_FRAMES, end - first);
        render(state, block, first, frames);
    }
    for (int32_t channel = 0; channel < 3; channel++)
        apply_gain_db(&block->parameters[channel == 2 ? SHAKER_GAIN_DB : GAIN_DB],
                      block->outputs[channel], block->outputs[channel], block->frames);
}

const treadle_plugin treadle_foley = {
    TREADLE_ABI_VERSION, parameter_names, NULL, state_bytes, prepare, NULL, process};
