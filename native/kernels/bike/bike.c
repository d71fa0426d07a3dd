/* Implements Bike's kernel. It turns what an exercise rig and a game send (the sender) into bumps
 * for the shaker, and into signals that steer a Concatenator. */
#include "kernels/bike/bike.h"

#include "dsp/physical/bumps.h"
#include "kernels/bike/path.h"
#include "kernels/bike/sender_timeout.h"
#include "kernels/bike/sent_height.h"
#include "kernels/bike/surfaces.h"
#include "kernels/bike/targets.h"
#include "kernels/bike/wheel_pulses.h"
#include "kernels/bike/wheels.h"

TREADLE_PARAMETERS(SPEED_MPS, WHEEL_RAD_S, WHEEL_DIAMETER_M, PULSES_PER_TURN, PULSE_THRESHOLD_DB,
                   TIMEOUT_S, CRUISE_MPS, SURFACE, BLEND_S, HEIGHT, TEXTURE_U, TEXTURE_V,
                   MAP_WIDTH_M, RELIEF_M, WHEELBASE_M, BUMP_GAIN_DB, REAR_GAIN_DB,
                   AIM_X, AIM_Y, AIM_SHARE);
TREADLE_TRIGGERS(HEARTBEAT);
enum { BUMPS, ROAD_SPEED, LEVEL, FIRST_SURFACE, SECOND_SURFACE, BLEND, TARGET_X, TARGET_Y };

enum { TICK_FRAMES = 32, READING_FRAMES = 1024 };
/* Each doubling of the speed adds 4.8 dB. */
static const float LEVEL_EXPONENT = 0.8f, MIN_LEVEL = 1e-3f;
static const float BUMP_LEVEL_PER_M = 20.0f;
static const double LEVEL_S = 0.015, COAST_S = 0.5;
/* The two coordinates come as two messages, which may straddle a period. */
static const double PLACE_WAIT_S = 0.007;
static const double SURGES_PER_S = 0.6, SURGE_FRACTION = 0.15;
/* Nobody rides straight, and a straight line would meet the same tile again and again. */
static const double WEAVE_M = 0.5, WEAVES_PER_M = 0.3;

/* Tells where the bike's speed comes from. */
typedef enum speed_source { CRUISING, FROM_PULSES, FROM_SPEED, FROM_WHEEL } speed_source;

/* Holds a Bike's state: its speed, the surfaces under it, its way across the map, and its
 * wheels. */
typedef struct bike {
    const treadle_bike_config *config;
    double frame_s, level_smoothing;
    set_detector speeds, wheel_speeds, surfaces, us, vs;

    speed_source source;
    sender_timeout sender;
    wheel_pulses pulses;
    float pulse_threshold;
    double cruise_mps, presence, level, wanted_level;
    bumps surges;

    tour tour;
    bool surface_chosen;
    surface_blend blend;

    path path;
    map_scale scale;
    bumps weave;
    double weave_m, sideways_ratio;
    bool place_is_new;
    int64_t place_frame;
    double since_place_m;

    sent_height sent;
    float first_height, map_height;
    double tick_m;
    targets targets;
    float bump_gain, rear_gain;
    wheels wheels;
} bike;

static size_t state_bytes(const treadle_setup *setup) {
    (void)setup;
    return sizeof(bike);
}

/* Returns whether a parameter has been given a value. Bike starts one that neither the patch nor
 * the user has set at minus zero. */
static bool is_set(float value) { return value != 0.0f || !signbit(value); }

static void prepare(void *state, const treadle_setup *setup) {
    bike *self = state;
    const treadle_bike_config *config = self->config = setup->config;
    const float *values = setup->parameters;
    self->frame_s = 1.0 / setup->rate_hz;
    self->level_smoothing = smoothing(LEVEL_S, setup->rate_hz);
    self->speeds.value = values[SPEED_MPS];
    self->wheel_speeds.value = values[WHEEL_RAD_S];
    self->sent = sent_height_from(values[HEIGHT]);
    if (is_set(values[WHEEL_RAD_S])) self->source = FROM_WHEEL;
    if (is_set(values[SPEED_MPS])) self->source = FROM_SPEED;
    self->surface_chosen = is_set(values[SURFACE]);
    self->presence = 1.0;
    random_stream rng = {setup->seed};
    self->surges.rng = random_fork(&rng);
    self->weave.rng = random_fork(&rng);
    self->targets.rng = random_fork(&rng);
    const int32_t surface = (int32_t)values[SURFACE];
    self->tour = tour_from(surface, rng);
    self->blend = (surface_blend){.slots = {surface, surface}};
    self->path =
        (path){within_tile(values[TEXTURE_U]), within_tile(values[TEXTURE_V]), .along_u = 1.0};
    self->us.value = values[TEXTURE_U];
    self->vs.value = values[TEXTURE_V];
    if (config->map.heights)
        self->map_height = map_height(&config->map, self->path.u, self->path.v);
    self->first_height = self->map_height + self->sent.height;
    wheels_prepare(&self->wheels, setup->rate_hz);
}

/* Returns a parameter's value at frame i of the block. */
static float value(const treadle_block *block, int parameter, int32_t i) {
    return block->parameters[parameter].values[i];
}

/* Emits a notice for the user at frame i. */
static void emit_notice(treadle_block *block, int32_t i, uint16_t notice) {
    treadle_emit(block,
                 (treadle_event){.offset = i, .kind = TREADLE_EVENT_NOTICE, .index = notice});
}

/* Makes a speed parameter the source of the speed if it has just been set, and tells the
 * timeout. */
static void receive_speed(bike *self, set_detection found, speed_source source, frame_time now) {
    if (!found.touched) return;
    self->source = source;
    sender_heard(&self->sender, now);
    if (found.message) sender_sent_speed(&self->sender, now, found.change);
}

/* Returns the speed at frame i: from the speed parameter that was set last, or else from wheel
 * pulses, or else the cruising speed. */
static double next_speed_mps(bike *self, treadle_block *block, int32_t i, frame_time now) {
    const treadle_parameter *all = block->parameters;
    receive_speed(self, detect_set(&self->wheel_speeds, &all[WHEEL_RAD_S], i), FROM_WHEEL, now);
    receive_speed(self, detect_set(&self->speeds, &all[SPEED_MPS], i), FROM_SPEED, now);
    if (self->source == FROM_SPEED) return fabsf(value(block, SPEED_MPS, i));
    const double diameter_m = value(block, WHEEL_DIAMETER_M, i);
    if (self->source == FROM_WHEEL) return 0.5 * diameter_m * fabsf(value(block, WHEEL_RAD_S, i));
    if (!block->input_count) return self->cruise_mps;
    const double spacing_m = PI * diameter_m / value(block, PULSES_PER_TURN, i);
    pulses_detect(&self->pulses, block->inputs[0][i], self->pulse_threshold, now, spacing_m);
    if (!self->pulses.trusted) return self->cruise_mps;
    if (self->source == CRUISING) emit_notice(block, i, self->config->pulses_notice);
    self->source = FROM_PULSES;
    return pulses_speed_mps(&self->pulses, now, spacing_m);
}

/* Moves the front wheel `step_m` across the height map, steered by the game's texture coordinates,
 * and reads the height there. */
static void follow_map(bike *self, const treadle_block *block, int32_t i, frame_time now,
                       double step_m) {
    const set_detection u = detect_set(&self->us, &block->parameters[TEXTURE_U], i);
    const set_detection v = detect_set(&self->vs, &block->parameters[TEXTURE_V], i);
    if (u.touched || v.touched) {
        if (!self->place_is_new) self->place_frame = now.frame;
        self->place_is_new = true;
        self->since_place_m = 0.0;
    }
    if (self->place_is_new && seconds_since(self->place_frame, now) >= PLACE_WAIT_S) {
        path_steer(&self->path, self->scale, value(block, TEXTURE_U, i), value(block, TEXTURE_V, i),
                   self->since_place_m);
        self->place_is_new = false;
        /* A jump to another place is no bump. */
        self->first_height +=
            map_height(&self->config->map, self->path.u, self->path.v) - self->map_height;
    }
    self->since_place_m += step_m;
    path_advance(&self->path, self->scale, step_m,
                 self->path.steered ? 0.0 : step_m * self->sideways_ratio);
    self->map_height = map_height(&self->config->map, self->path.u, self->path.v);
}

/* Returns the height under the front wheel, measured from where the ride began. */
static float ground_height(const bike *self) {
    return self->map_height + self->sent.height - self->first_height;
}

/* Moves the blend a frame towards the chosen surface, or towards the tour's if none is chosen. */
static void blend_surfaces(bike *self, const treadle_block *block, int32_t i) {
    self->surface_chosen |= detect_set(&self->surfaces, &block->parameters[SURFACE], i).touched;
    const bool touring = self->source == CRUISING && !self->surface_chosen;
    const int32_t wanted = touring ? self->tour.surface : (int32_t)value(block, SURFACE, i);
    blend_towards(&self->blend, wanted, self->frame_s / value(block, BLEND_S, i));
}

/* Updates what changes slowly, once in TICK_FRAMES: the timeout, cruising, weaving, the corpus
 * targets and the gains. */
static void tick(bike *self, treadle_block *block, int32_t i, frame_time now) {
    const double tick_s = TICK_FRAMES * self->frame_s, ticks_per_s = 1.0 / tick_s;
    const treadle_height_map *map = &self->config->map;
    if (sender_times_out(&self->sender, now, value(block, TIMEOUT_S, i)))
        emit_notice(block, i, self->config->lost_notice);
    self->presence = self->sender.lost ? fmax(self->presence - tick_s / COAST_S, 0.0) : 1.0;
    const double surge = bumps_advance(&self->surges, SURGES_PER_S * tick_s, ticks_per_s);
    self->cruise_mps = value(block, CRUISE_MPS, i) * (1.0 + SURGE_FRACTION * surge);
    if (self->cruise_mps > 0.0) tour_advance(&self->tour, self->config, now);
    if (map->heights) {
        const double per_m = 1.0 / value(block, MAP_WIDTH_M, i), before_m = self->weave_m;
        self->scale = (map_scale){per_m, per_m * map->columns / map->rows};
        self->weave_m =
            WEAVE_M * bumps_advance(&self->weave, WEAVES_PER_M * self->tick_m, ticks_per_s);
        self->sideways_ratio =
            self->tick_m > 1e-9 ? (self->weave_m - before_m) / self->tick_m : 0.0;
    }
    targets_advance(&self->targets, ground_height(self), self->tick_m);
    self->tick_m = 0.0;
    self->pulse_threshold = db_to_gain(value(block, PULSE_THRESHOLD_DB, i));
    self->bump_gain = BUMP_LEVEL_PER_M * db_to_gain(value(block, BUMP_GAIN_DB, i));
    self->rear_gain = db_to_gain(value(block, REAR_GAIN_DB, i));
}

static void process(void *state, treadle_block *block) {
    bike *self = state;
    float *const *outputs = block->outputs;
    int32_t cursor = 0;
    for (int32_t i = 0; i < block->frames; i++) {
        const frame_time now = {block->first_frame + i, self->frame_s};
        const bool ticking = now.frame % TICK_FRAMES == 0;
        for (const treadle_event *event; (event = treadle_event_at(block, i, &cursor));)
            if (event->kind == TREADLE_EVENT_TRIGGER && event->index == HEARTBEAT)
                sender_beat(&self->sender, now);
        if (ticking) tick(self, block, i, now);
        const double speed_mps = self->presence * next_speed_mps(self, block, i, now);
        const double step_m = speed_mps * self->frame_s;
        self->tick_m += step_m;
        if (ticking)
            self->wanted_level = powf((float)speed_mps / TREADLE_BIKE_ORDINARY_MPS, LEVEL_EXPONENT);
        self->level += self->level_smoothing * (self->wanted_level - self->level);
        if (self->level < MIN_LEVEL && self->wanted_level < MIN_LEVEL) self->level = 0.0;

        blend_surfaces(self, block, i);
        sent_height_follow(&self->sent, &block->parameters[HEIGHT], i, now);
        if (self->config->map.heights) follow_map(self, block, i, now, step_m);
        const float ground_m = ground_height(self) * value(block, RELIEF_M, i);
        const float compression_m = wheels_roll(&self->wheels, ground_m, step_m,
                                                value(block, WHEELBASE_M, i), self->rear_gain);
        outputs[BUMPS][i] = compression_m * self->bump_gain * (float)self->level;
        outputs[ROAD_SPEED][i] = (float)speed_mps;
        outputs[LEVEL][i] = (float)self->level;
        outputs[FIRST_SURFACE][i] = (float)self->blend.slots[0];
        outputs[SECOND_SURFACE][i] = (float)self->blend.slots[1];
        outputs[BLEND][i] = (float)self->blend.second_fraction;
        const float aimed = value(block, AIM_SHARE, i);
        outputs[TARGET_X][i] = self->targets.x + aimed * (value(block, AIM_X, i) - self->targets.x);
        outputs[TARGET_Y][i] = self->targets.y + aimed * (value(block, AIM_Y, i) - self->targets.y);
        if (now.frame % READING_FRAMES == 0)
            treadle_emit(block, (treadle_event){i, TREADLE_EVENT_READING, 0,
                                                {(float)speed_mps, (float)self->path.u,
                                                 (float)self->path.v}});
    }
}

const treadle_plugin treadle_bike = {
    TREADLE_ABI_VERSION, parameter_names, trigger_names, state_bytes, prepare, NULL, process};
