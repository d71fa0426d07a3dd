/* The Singer kernel: one voice that sings the mora named by each note. */
#include <stdbool.h>

#include "kernels/singer/tract.h"

TREADLE_PARAMETERS(GLIDE_S, VIBRATO_CENTS, VIBRATO_HZ, BREATH, DYNAMICS, FORMANT_SEMITONES,
                   CONSONANT_S, RELEASE_S, GAIN_DB);

#define ATTACK_S 0.002f
#define SILENCING_S 0.02f
#define SILENT_LEVEL 1e-5f
/* Below this the last note is over, and the next neither glides nor blends from it. */
#define JOINING_LEVEL 0.05f
/* A consonant takes at most this fraction of the time since the mora before. */
#define MAX_CONSONANT_FRACTION 0.35f
#define MIN_CONSONANT_S 0.015f
#define VIBRATO_DELAY_S 0.12f
#define VIBRATO_RISE_S 0.25f
#define SCOOP_S 0.025f
/* No singer is steady: pitch and level drift, and the level follows the vibrato. */
#define DRIFT_S 0.04f
#define DRIFT_SEMITONES 0.04f
#define DRIFT_DB 0.4f
#define VIBRATO_DB_PER_SEMITONE 2.5f
#define EFFORT_SMOOTHING_S 0.015f
#define DYNAMIC_RANGE_DB 24.0f
#define NOMINAL_EFFORT 0.8f
#define SOFT_DULLING 2.5f
#define VIBRATO_SMOOTHING_S 0.03f
/* A note-on's last value: 1 plus a mora's place, 0 from a plain key, or negative to keep the
 * mora. */
enum { MORA_VALUE = 5, MAX_KEYS_DOWN = 16 };

/* Holds the kernel's state: the note and mora being sung, the vocal tract, and a tick of output. */
typedef struct singer {
    const treadle_singer_config *config;
    tract tract;
    const singer_mora *mora;
    singer_shape shape, previous_shape;
    bool held, silenced, awake;
    int32_t note, used_frames;
    int32_t keys_down[MAX_KEYS_DOWN], keys_down_count; /* plain keys, the latest last */
    float tick_s, mora_age_s, note_age_s;
    float place, consonant_step, blend; /* place counts the mora's shapes */
    float key, bend, velocity, pressure;
    float sung_key, effort, level, vibrato_cycles, vibrato_depth;
    float scoop, waver_db, aimed_drift[2], drift[2];
    float tick[TRACT_MAX_TICK_FRAMES];
} singer;

/* Places the vocal tract's arrays after the struct, and returns the total bytes. */
static size_t lay_out(singer *self, void *memory, const treadle_setup *setup) {
    arena space = {memory, sizeof(singer)};
    self->config = setup->config;
    tract_prepare(&self->tract, &space, setup, self->config->top_hz);
    return space.used_bytes;
}

static size_t state_bytes(const treadle_setup *setup) {
    singer measured;
    return lay_out(&measured, NULL, setup);
}

static void prepare(void *state, const treadle_setup *setup) {
    singer *self = state;
    lay_out(self, state, setup);
    self->tick_s = (float)(self->tract.tick_frames / setup->rate_hz);
    self->used_frames = self->tract.tick_frames;
    self->mora_age_s = 1.0f;
}

/* Returns the vocal effort, from 0 to 1, that the note's velocity and pressure ask for. */
static float effort_wanted(const singer *self) {
    return self->velocity + (1.0f - self->velocity) * self->pressure;
}

/* Begins the mora with this number, and fits its consonant into max_consonant_s. If it is `joined`
 * to the note before, it blends from that one's shape. */
static void start_mora(singer *self, float number, float max_consonant_s, bool joined) {
    const treadle_singer_config *config = self->config;
    const bool known = number >= 1.0f && number <= (float)config->mora_count;
    const singer_mora *mora = self->mora = &config->morae[known ? (int32_t)number - 1 : 0];
    /* Of two morae at one moment, the second is a correction and no sign of haste. */
    if (self->mora_age_s > 2.0f * MIN_CONSONANT_S)
        max_consonant_s = smaller(
            max_consonant_s, larger(MAX_CONSONANT_FRACTION * self->mora_age_s, MIN_CONSONANT_S));
    self->place = joined ? 0.0f : (float)mora->audible;
    const float shapes = (float)mora->vowel - self->place;
    self->consonant_step = self->tick_s * larger(1.0f / config->shape_s, shapes / max_consonant_s);
    self->previous_shape = self->shape;
    self->blend = joined ? 0.0f : 1.0f;
    if (joined) {
        /* A fading vowel must not swell again while it gives way. */
        const float faded = logf(self->level);
        for (int32_t i = 0; i < SINGER_BANDS; i++)
            self->previous_shape.voiced[i] += faded, self->previous_shape.noise[i] += faded;
        self->level = 1.0f;
    }
    self->mora_age_s = 0.0f;
}

/* Removes the notes from `first` to `last` from the list of keys that are down. */
static void lift_keys(singer *self, int32_t first, int32_t last) {
    int32_t kept = 0;
    for (int32_t i = 0; i < self->keys_down_count; i++)
        if (self->keys_down[i] < first || self->keys_down[i] > last)
            self->keys_down[kept++] = self->keys_down[i];
    self->keys_down_count = kept;
}

/* Adds a note to the list of keys that are down, and drops the oldest if the list is full. */
static void press_key(singer *self, int32_t note) {
    lift_keys(self, note, note);
    if (self->keys_down_count == MAX_KEYS_DOWN)
        lift_keys(self, self->keys_down[0], self->keys_down[0]);
    self->keys_down[self->keys_down_count++] = note;
}

/* Ends the note, or returns to the latest key that is still down, as in a trill. A LyricFollower
 * does that itself. */
static void end_note(singer *self) {
    self->held = self->keys_down_count > 0;
    if (self->held) self->note = self->keys_down[self->keys_down_count - 1];
}

/* Begins the pitch of a note-on, and its mora unless it keeps the last one. */
static void start_note(singer *self, const treadle_event *event, float consonant_s) {
    const bool joined = self->level > JOINING_LEVEL;
    const float number = event->values[MORA_VALUE];
    if (number >= 0.0f || !self->mora) start_mora(self, number, consonant_s, joined);
    if (number == 0.0f) press_key(self, event->index);
    self->note = event->index;
    self->key = clamp(event->values[0], 0.0f, 127.0f);
    self->velocity = clamp(event->values[1], 0.0f, 1.0f);
    self->bend = clamp_finite(event->values[2], 96.0f);
    self->pressure = clamp(event->values[3], 0.0f, 1.0f);
    self->note_age_s = 0.0f;
    self->held = self->awake = true;
    self->silenced = false;
    if (joined) return;
    self->sung_key = self->key;
    self->effort = effort_wanted(self);
    self->vibrato_depth = 0.0f;
}

/* Applies a note, pressure, expression or sound-off event to the voice. */
static void handle_event(singer *self, const treadle_event *event, float consonant_s) {
    const bool own_note = event->index == self->note;
    const bool own_channel = event->index == self->note / 128;
    if (event->kind == TREADLE_EVENT_NOTE_ON) {
        start_note(self, event, consonant_s);
    } else if (event->kind == TREADLE_EVENT_NOTE_OFF) {
        lift_keys(self, event->index, event->index);
        if (own_note) end_note(self);
    } else if (event->kind == TREADLE_EVENT_KEY_PRESSURE && own_note) {
        self->pressure = clamp(event->values[0], 0.0f, 1.0f);
    } else if (event->kind == TREADLE_EVENT_SOUND_OFF) {
        lift_keys(self, 128 * event->index, 128 * event->index + 127);
        if (own_channel) end_note(self);
        self->silenced |= own_channel && !self->held;
    } else if (event->kind == TREADLE_EVENT_EXPRESSION && own_channel &&
               (self->held || event->values[3] == 0.0f)) {
        self->bend = clamp_finite(event->values[0], 96.0f);
        self->pressure = clamp(event->values[1], 0.0f, 1.0f);
    }
}

/* Interpolates between two shapes of the vocal tract. */
static void mix_shapes(singer_shape *out, const singer_shape *from, const singer_shape *to,
                       float fraction) {
    for (int32_t i = 0; i < SINGER_BANDS; i++) {
        out->voiced[i] = from->voiced[i] + fraction * (to->voiced[i] - from->voiced[i]);
        out->noise[i] = from->noise[i] + fraction * (to->noise[i] - from->noise[i]);
        out->phase[i] = from->phase[i] + fraction * (to->phase[i] - from->phase[i]);
    }
}

/* Works out this tick's shape of the vocal tract, and moves on through the mora. */
static void articulate(singer *self) {
    const singer_mora *mora = self->mora;
    const int32_t below = (int32_t)self->place, above = below + (below + 1 < mora->count);
    mix_shapes(&self->shape, &mora->shapes[below], &mora->shapes[above],
               self->place - (float)below);
    self->blend = smaller(self->blend + self->tick_s / mora->blend_s, 1.0f);
    if (self->blend < 1.0f)
        mix_shapes(&self->shape, &self->previous_shape, &self->shape, self->blend);
    if (below < mora->vowel)
        self->place = smaller(self->place + self->consonant_step, (float)mora->vowel);
    else
        self->place = smaller(self->place + self->tick_s / self->config->shape_s,
                              (float)mora->count - 1);
}

/* Moves `value` one tick towards `target`, with a time constant of time_s. */
static void approach(const singer *self, float *value, float target, float time_s) {
    *value += (target - *value) * (float)smoothing(time_s, 1.0 / self->tick_s);
}

/* Returns the next value of one of two smooth noises, whose variance is near 1. */
static float next_drift(singer *self, int32_t which) {
    const float push = random_bell(&self->tract.random) * sqrtf(4.0f * DRIFT_S / self->tick_s);
    approach(self, &self->aimed_drift[which], push, DRIFT_S);
    approach(self, &self->drift[which], self->aimed_drift[which], DRIFT_S);
    return self->drift[which];
}

/* Returns this tick's pitch, with glide, vibrato, scoop and drift. It also sets waver_db. */
static float next_pitch_hz(singer *self, const float *setting) {
    /* Only now, so that keys which rise together leave the tail on its pitch. */
    if (self->held && self->keys_down_count) self->key = (float)(self->note % 128);
    approach(self, &self->sung_key, self->key, setting[GLIDE_S] / 3.0f);
    const float depth = clamp((self->note_age_s - VIBRATO_DELAY_S) / VIBRATO_RISE_S, 0.0f, 1.0f);
    approach(self, &self->vibrato_depth, depth, VIBRATO_SMOOTHING_S);
    self->vibrato_cycles = fmodf(self->vibrato_cycles + setting[VIBRATO_HZ] * self->tick_s, 1.0f);
    const float vibrato = 0.01f * setting[VIBRATO_CENTS] * self->vibrato_depth *
                          sinf(2.0f * (float)PI * self->vibrato_cycles);
    const bool in_consonant = self->place < (float)self->mora->vowel;
    approach(self, &self->scoop, in_consonant ? self->mora->scoop_semitones : 0.0f, SCOOP_S);
    self->waver_db = VIBRATO_DB_PER_SEMITONE * vibrato + DRIFT_DB * next_drift(self, 0);
    const float waver = vibrato + self->scoop + DRIFT_SEMITONES * next_drift(self, 1);
    return 440.0f * exp2f((clamp(self->sung_key + self->bend + waver, 12, 120) - 69.0f) / 12.0f);
}

/* Renders the next tick of the voice into self->tick. */
static void sing_tick(singer *self, const treadle_block *block, int32_t frame) {
    float setting[GAIN_DB + 1];
    for (int32_t i = 0; i <= GAIN_DB; i++) setting[i] = block->parameters[i].values[frame];
    /* A tap shorter than its consonant still reaches the vowel. */
    if (self->held || (!self->silenced && self->place < (float)self->mora->vowel)) {
        approach(self, &self->level, 1.0f, ATTACK_S);
    } else {
        const float decay_s = self->silenced ? SILENCING_S : setting[RELEASE_S];
        approach(self, &self->level, 0.0f, decay_s / (float)TIME_CONSTANTS_PER_DECAY);
        if (self->level < SILENT_LEVEL) self->level = 0.0f, self->awake = false;
    }
    articulate(self);
    approach(self, &self->effort, effort_wanted(self), EFFORT_SMOOTHING_S);
    const float softness = setting[DYNAMICS] * (NOMINAL_EFFORT - self->effort);
    const float pitch_hz = next_pitch_hz(self, setting);
    const float colour_db = self->waver_db - DYNAMIC_RANGE_DB * softness;
    const tract_source source = {
        .pitch_hz = pitch_hz,
        .gain = self->level * db_to_gain(setting[GAIN_DB]) * db_to_gain(colour_db),
        .formant_ratio = exp2f(setting[FORMANT_SEMITONES] / 12.0f),
        .breath = setting[BREATH] * setting[BREATH],
        .dulling = SOFT_DULLING * softness,
    };
    tract_render(&self->tract, &self->shape, source, self->tick);
}

static void process(void *state, treadle_block *block) {
    singer *self = state;
    const int32_t tick_frames = self->tract.tick_frames;
    int32_t cursor = 0;
    for (int32_t frame = 0; frame < block->frames;) {
        for (const treadle_event *event; (event = treadle_event_at(block, frame, &cursor));)
            handle_event(self, event, block->parameters[CONSONANT_S].values[frame]);
        if (self->used_frames == tick_frames) {
            if (self->awake) sing_tick(self, block, frame);
            else memset(self->tick, 0, sizeof(float) * (size_t)tick_frames);
            self->used_frames = 0;
            self->mora_age_s += self->tick_s;
            self->note_age_s += self->tick_s;
        }
        const int32_t end =
            cursor < block->event_count ? block->events[cursor].offset : block->frames;
        const int32_t frames = frames_in_tick(self->used_frames, tick_frames, end - frame);
        memcpy(block->outputs[0] + frame, self->tick + self->used_frames,
               sizeof(float) * (size_t)frames);
        self->used_frames += frames;
        frame += frames;
    }
}

const treadle_plugin treadle_singer = {
    TREADLE_ABI_VERSION, parameter_names, NULL, state_bytes, prepare, NULL, process};
