/* The ObjectPlayer kernel: one bank of modes, which blows, a scrape and a roll all drive, each at
 * its own point. The outputs are the sound and the shaker's vibration. */
#include "kernels/sounding_object/object_player.h"

#include "dsp/mixing.h"
#include "dsp/physical/shaker_thump.h"
#include "kernels/sounding_object/touches.h"

/* A trigger event carries the first five. Each point is followed by its speed. */
TREADLE_PARAMETERS(HIT_X_M, HIT_Y_M, HIT_Z_M, HIT_SPEED_MPS, HARDNESS,
                   SCRAPE_X_M, SCRAPE_Y_M, SCRAPE_Z_M, SCRAPE_SPEED_MPS,
                   ROLL_X_M, ROLL_Y_M, ROLL_Z_M, ROLL_SPEED_MPS,
                   ROUGHNESS, PITCH_SEMITONES, DECAY_SCALE, GAIN_DB, SHAKER_GAIN_DB);
TREADLE_TRIGGERS(STRIKE);

enum { MAX_BLOWS = 16, STROKES = 2, SPEED = 3, PLACE_AND_SPEED = 4 };
/* A scrape is made by a hard tip, and a roll by a marble. voicing.py has their spectra, from which
 * it sets the levels. */
static const tip_kind KINDS[STROKES] = {
    [TREADLE_TOUCH_SCRAPE] = {.mass_kg = 0.001, .contact_s = 0.00007, .dissipation_s_per_m = 8.0,
                              .press_n = 20.0, .roughness_m = 6e-6, .bump_spacing_m = 0.0004,
                              .grit = 0.25, .radius_m = 1.0, .rub_n_per_mps = 0.3},
    [TREADLE_TOUCH_ROLL] = {.mass_kg = 0.03, .contact_s = 0.0001, .dissipation_s_per_m = 20.0,
                            .press_n = 0.6, .roughness_m = 5e-6, .bump_spacing_m = 0.003,
                            .grit = 0.15, .radius_m = 0.015, .irregularity = 0.4,
                            .rub_n_per_mps = 0.3}};
/* How hard each touch shakes the stand. */
static const float SHAKER_GAINS[] = {
    [TREADLE_TOUCH_SCRAPE] = 100.0f, [TREADLE_TOUCH_ROLL] = 60.0f, [TREADLE_TOUCH_HIT] = 0.06f};
static const double MIN_HIT_MPS = 1e-3, GLIDE_S = 0.012;
/* A thin rim can be thirty times as loud as a typical point, and is held to this many times. */
static const float MAX_POINT_LOUDNESS = 2.0f;
/* A force bends an object at frequencies far below its modes, but that makes no sound. */
static const double RADIATION_FRACTION_OF_LOWEST = 0.35;

/* Holds one hit while it is in contact: its striker, and how strongly it drives each mode. */
typedef struct blow {
    striker head;
    float *drives;
} blow;

/* Holds a scrape or a roll: its tip, its point, and how strongly it drives each mode. */
typedef struct stroke {
    moving_tip tip;
    float scored[PLACE_AND_SPEED], point_m[3];
    float *drives, *wanted_drives;
} stroke;

/* Holds the kernel's state: the object's modes, and all that is touching them. `taken_over` is set
 * once a trigger or a parameter has ended the score. */
typedef struct object_player {
    const treadle_object_player_config *config;
    const treadle_object_asset *object;
    body body;
    tuning tuning;
    filter radiation;
    modes stand;
    blow blows[MAX_BLOWS];
    stroke strokes[STROKES];
    int32_t blow_count, next_gesture;
    bool taken_over;
} object_player;

/* Writes into `drives` what a newton at this point adds to each mode in a frame. */
static void find_drives(const object_player *self, const float *point_m, int touch, float *drives) {
    const treadle_object_asset *object = self->object;
    for (int32_t i = 0; i < self->body.bank.count; i++) drives[i] = 1.0f;
    if (object->surface) treadle_surface_gains(object->surface, point_m, drives);
    float loudness = 0.0f;
    for (int32_t i = 0; i < object->table.count; i++)
        loudness += object->powers[i] * drives[i] * drives[i];
    const double eased = sqrt(soft_limit_gain(loudness, MAX_POINT_LOUDNESS * MAX_POINT_LOUDNESS));
    const double level = eased * object->levels[touch] / self->body.bank.rate_hz;
    for (int32_t i = 0; i < self->body.bank.count; i++)
        drives[i] *= i < object->table.count ? (float)(level * object->table.modes[i].gain) : 0.0f;
}

/* Retunes the next `count` modes. The gains are in the drives, so that what rings is left alone
 * when they change. */
static void retune(object_player *self, int32_t count) {
    for (treadle_mode mode; count > 0; count--) {
        const int32_t index = tuning_next(&self->tuning, &self->object->table, &mode);
        modes_tune(&self->body.bank, index, (treadle_mode){mode.frequency_hz, mode.decay_s, 1.0});
    }
    const double lowest_hz = self->object->lowest_hz * self->tuning.pitch_ratio;
    filter_tune(&self->radiation, RADIATION_FRACTION_OF_LOWEST * lowest_hz, butterworth_q(2, 0),
                self->body.bank.rate_hz);
}

/* Switches to another object, and retunes what is ringing to its modes. */
static void load_object(object_player *self, const treadle_object_asset *object) {
    self->object = object;
    /* It runs only as many modes as its largest object so far has needed. */
    if (object->table.count > self->tuning.capacity) self->tuning.capacity = object->table.count;
    self->body.bank.count = (self->tuning.capacity + SIMD_MAX_LANES - 1) & -SIMD_MAX_LANES;
    tuning_make_stale(&self->tuning);
    retune(self, self->tuning.capacity);
    for (int k = 0; k < STROKES; k++) self->strokes[k].point_m[0] = NAN;
}

/* Starts a blow at this point, unless it is too slow or too many are in contact. */
static void hit(object_player *self, const float *point_m, double speed_mps, double hardness) {
    if (speed_mps < MIN_HIT_MPS || self->blow_count == MAX_BLOWS) return;
    blow *new = &self->blows[self->blow_count++];
    blow_begin(&new->head, speed_mps, hardness, self->body.bank.rate_hz);
    find_drives(self, point_m, TREADLE_TOUCH_HIT, new->drives);
}

/* Plays the rows of the score that are due at frame i. */
static void follow_score(object_player *self, const treadle_block *block, int32_t i) {
    const int64_t now = block->first_frame + i;
    for (; self->next_gesture < self->config->gesture_count; self->next_gesture++) {
        const treadle_gesture *next = &self->config->gestures[self->next_gesture];
        if (next->frame > now) return;
        if (next->touch != TREADLE_TOUCH_HIT) {
            memcpy(self->strokes[next->touch].scored, next->point_m, sizeof next->point_m);
            self->strokes[next->touch].scored[SPEED] = next->speed_mps;
        } else if (next->frame == now) { /* not those from before a fault */
            hit(self, next->point_m, next->speed_mps, PARAMETER(HARDNESS));
        }
    }
}

/* Returns a coordinate or the speed of a scrape or roll: from the score, or from the parameters
 * once they have taken over. */
static float stroke_value(const object_player *self, const treadle_block *block, int32_t i,
                          int touch, int part) {
    return self->taken_over ? PARAMETER(SCRAPE_X_M + PLACE_AND_SPEED * touch + part)
                            : self->strokes[touch].scored[part];
}

/* Moves a stroke's drives towards those of its present point. A game moves the point in jumps,
 * which are smoothed over. A new stroke starts where it is. */
static void move_stroke(object_player *self, const treadle_block *block, int32_t i, int touch) {
    stroke *own = &self->strokes[touch];
    bool moved = false;
    for (int axis = 0; axis < 3; axis++) {
        const float place_m = stroke_value(self, block, i, touch, axis);
        moved |= place_m != own->point_m[axis];
        own->point_m[axis] = place_m;
    }
    if (moved) find_drives(self, own->point_m, touch, own->wanted_drives);
    const double glide_s = own->tip.speed_mps == 0.0 ? 0.0 : GLIDE_S;
    const float fraction = (float)smoothing(glide_s, self->body.bank.rate_hz / MODES_TICK_FRAMES);
    for (int32_t k = 0; k < self->body.bank.count; k++)
        own->drives[k] += fraction * (own->wanted_drives[k] - own->drives[k]);
}

/* Adds one force, weighted for each mode, to the frame's sum. The `first` replaces the sum. */
static void add_force(object_player *self, const float *drives, float force_n, bool first) {
    float *restrict sum = self->body.mobility;
    const int32_t count = self->body.bank.count;
    if (first)
        for (int32_t i = 0; i < count; i++) sum[i] = force_n * drives[i];
    else
        for (int32_t i = 0; i < count; i++) sum[i] += force_n * drives[i];
}

/* Sums the forces of one frame in the body's mobility, so that a unit push applies them all.
 * Returns whether there are any. */
static bool sum_forces(object_player *self, const treadle_block *block, int32_t i, float *felt_n) {
    bool touched = false;
    for (int k = 0; k < STROKES; k++) {
        stroke *own = &self->strokes[k];
        const float speed_mps = stroke_value(self, block, i, k, SPEED);
        if (speed_mps == 0.0f && own->tip.speed_mps == 0.0) continue;
        if (own->tip.speed_mps == 0.0 || starts_tick(block, i)) move_stroke(self, block, i, k);
        const float force_n = (float)moving_tip_step(&own->tip, speed_mps, PARAMETER(ROUGHNESS));
        add_force(self, own->drives, force_n, !touched);
        *felt_n += SHAKER_GAINS[k] * force_n;
        touched = true;
    }
    for (int32_t k = self->blow_count - 1; k >= 0; k--) {
        blow *own = &self->blows[k];
        const float force_n = (float)striker_step(&own->head, 0.0, 0.0, 0.0);
        add_force(self, own->drives, force_n, !touched);
        *felt_n += SHAKER_GAINS[TREADLE_TOUCH_HIT] * force_n;
        touched = true;
        if (!blow_is_over(&own->head)) continue;
        const blow ended = *own;
        *own = self->blows[--self->blow_count];
        self->blows[self->blow_count] = ended;
    }
    return touched;
}

/* Does the work of each tick: retunes stale modes, and lets a silent object sleep. */
static void begin_tick(object_player *self, const treadle_block *block, int32_t i) {
    const int32_t stale =
        tuning_update(&self->tuning, PARAMETER(PITCH_SEMITONES), PARAMETER(DECAY_SCALE));
    if (stale) retune(self, stale);
    modes_begin_tick(&self->body.bank, block->first_frame + i);
    modes_begin_tick(&self->stand, block->first_frame + i);
    filter *radiation = &self->radiation;
    if (self->body.bank.asleep && fabs(radiation->low_memory) + fabs(radiation->band_memory) < 1e-9)
        radiation->low_memory = radiation->band_memory = 0.0;
}

/* Plays the events and writes both outputs from `start` to `end`, which lie within one tick. */
static void play_tick(object_player *self, treadle_block *block, int32_t start, int32_t end,
                      int32_t *cursor) {
    float *sound = block->outputs[0], *felt = block->outputs[1], felt_n[MODES_TICK_FRAMES] = {0};
    int32_t written = start;
    for (int32_t i = start; i < end; i++) {
        for (const treadle_event *event; (event = treadle_event_at(block, i, cursor));) {
            const float *carried = event->values + 1;
            hit(self, carried, event->values[0] * carried[HIT_SPEED_MPS], carried[HARDNESS]);
            self->taken_over = true;
        }
        self->taken_over |= PARAMETER(SCRAPE_SPEED_MPS) + PARAMETER(ROLL_SPEED_MPS) > 0.0f;
        if (!self->taken_over) follow_score(self, block, i);
        if (!sum_forces(self, block, i, &felt_n[i - start])) continue;
        if (written < i) modes_ring(&self->body.bank, NULL, sound + written, i - written);
        sound[i] = body_push(&self->body, 1.0);
        written = i + 1;
    }
    modes_ring(&self->body.bank, NULL, sound + written, end - written);
    modes_ring(&self->stand, felt_n, felt + start, end - start);
    if (self->body.bank.asleep && self->radiation.low_memory == 0.0) return;
    for (int32_t i = start; i < end; i++) {
        sound[i] = (float)filter_high(&self->radiation, sound[i]);
        felt[i] += sound[i];
    }
}

static void process(void *state, treadle_block *block) {
    object_player *self = state;
    if (block->asset_changed) load_object(self, block->asset);
    for (int32_t start = 0, cursor = 0, frames; start < block->frames; start += frames) {
        const int64_t now = block->first_frame + start;
        frames = frames_in_tick(now, MODES_TICK_FRAMES, block->frames - start);
        if (starts_tick(block, start)) begin_tick(self, block, start);
        play_tick(self, block, start, start + frames, &cursor);
    }
    for (int k = 0; k < 2; k++)
        apply_gain_db(&block->parameters[GAIN_DB + k], block->outputs[k], block->outputs[k],
                      block->frames);
}

/* Places the modes and the drives after the struct, and returns the total bytes. */
static size_t lay_out(object_player *self, const treadle_setup *setup, void *state) {
    arena memory = {state, sizeof *self};
    self->config = setup->config;
    body_lay_out(&self->body, self->config->max_modes, 1.0, setup, &memory);
    shaker_thump_lay_out(&self->stand, setup, &memory);
    const modes *bank = &self->body.bank;
    for (int k = 0; k < MAX_BLOWS; k++) self->blows[k].drives = modes_array(bank, &memory);
    for (int k = 0; k < STROKES; k++) {
        self->strokes[k].drives = modes_array(bank, &memory);
        self->strokes[k].wanted_drives = modes_array(bank, &memory);
    }
    return memory.used_bytes;
}

static size_t state_bytes(const treadle_setup *setup) {
    return lay_out(&(object_player){0}, setup, NULL);
}

static void prepare(void *state, const treadle_setup *setup) {
    object_player *self = state;
    lay_out(self, setup, state);
    random_stream rng = {setup->seed};
    for (int k = 0; k < STROKES; k++)
        self->strokes[k].tip = moving_tip_of(&KINDS[k], &rng, setup->rate_hz);
    const float *start = setup->parameters;
    tuning_update(&self->tuning, start[PITCH_SEMITONES], start[DECAY_SCALE]);
    load_object(self, setup->asset);
}

const treadle_plugin treadle_object_player = {
    TREADLE_ABI_VERSION, parameter_names, trigger_names, state_bytes, prepare, NULL, process};
