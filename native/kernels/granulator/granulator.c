/* Implements Granulator's kernel, which gives each note a stream of grains and an envelope. */
#include <string.h>

#include "dsp/mixing.h"
#include "dsp/voices.h"
#include "kernels/granulator/stream.h"

TREADLE_PARAMETERS(POSITION, POSITION_SPREAD_S, SPEED, GRAIN_S, OVERLAP, JITTER, PITCH_SEMITONES,
                   PITCH_SPREAD_SEMITONES, WIDTH, ATTACK_S, RELEASE_S, GAIN_DB);

enum { UNPITCHED_KEY = 60 };

/* Holds one segment of a note's level, which goes from one value to another in `frames`. */
typedef struct envelope {
    float from, to, fraction_step;
    int32_t age_frames, frames;
} envelope;

/* A cloud is the sound of one note: a stream of grains under an envelope. */
typedef struct cloud {
    grain_stream stream;
    envelope level;
    voice_stage stage;
    int32_t played_frames; /* of the stream's tick */
} cloud;

/* Holds a Granulator's source, its voices, and a cloud for each of them. */
typedef struct granulator {
    grain_scratch scratch;
    tape source;
    voices notes;
    cloud *clouds; /* one for each slot */
    cloud own;     /* sounds until the first note, if `autoplay` is set */
    bool own_is_due;
    random_stream rng;
    double rate_hz;
} granulator;

static size_t lay_out(granulator *self, const treadle_setup *setup, char *state) {
    arena memory = {state, sizeof *self};
    tape_lay_out(&self->source, setup, &memory);
    voices_lay_out(&self->notes, self->source.config.polyphony, &memory);
    self->clouds = ARENA_ARRAY(&memory, cloud, self->notes.slot_count);
    return memory.used_bytes;
}

static size_t state_bytes(const treadle_setup *setup) {
    granulator measured = {0};
    return lay_out(&measured, setup, NULL);
}

static void prepare(void *state, const treadle_setup *setup) {
    granulator *self = state;
    lay_out(self, setup, state);
    tape_prepare(&self->source);
    self->rng.counter = setup->seed;
    self->rate_hz = setup->rate_hz;
    self->own_is_due = self->source.config.autoplay;
}

/* Ends every note, and restarts the autoplay cloud if it was sounding. The tape holds only finite
 * samples, so it can stay. */
static void reset(void *state) {
    granulator *self = state;
    self->own_is_due |= self->own.stage == VOICE_HELD;
    self->own.stage = VOICE_FREE;
    for (int32_t slot = 0; slot < self->notes.slot_count; slot++) {
        if (self->notes.slots[slot].stage != VOICE_FREE) voices_end(&self->notes, slot);
        self->clouds[slot].stage = VOICE_FREE;
    }
}

/* Returns the envelope's level this many frames from now. */
static inline float level_at(envelope level, int32_t frame) {
    const float fraction = smaller((float)(level.age_frames + frame) * level.fraction_step, 1.0f);
    return level.from + (level.to - level.from) * fraction * (2.0f - fraction);
}

/* Puts a cloud in a new stage, and starts its envelope from where it is towards `level`. */
static void start_ramp(cloud *self, voice_stage stage, float level, double frames) {
    const int32_t whole = (int32_t)frames + 1;
    self->level = (envelope){level_at(self->level, 0), level, 1.0f / (float)whole, 0, whole};
    self->stage = stage;
}

/* Starts a cloud afresh, silent and with a new random stream. */
static void start(granulator *self, cloud *chosen) {
    stream_start(&chosen->stream, random_fork(&self->rng));
    chosen->level = (envelope){0};
    chosen->played_frames = GRAIN_TICK_FRAMES;
}

#define VALUE(parameter) block->parameters[parameter].values[frame]

/* Passes an event to the voices, and starts, releases or fades the clouds that it affects. */
static void handle_event(granulator *self, const treadle_block *block, const treadle_event *event) {
    const int32_t frame = event->offset, struck = voices_handle_event(&self->notes, event, 0);
    const double fade_frames = VOICE_FADE_S * self->rate_hz;
    if (struck >= 0) {
        const voice *note = &self->notes.slots[struck];
        if (!note->restruck) start(self, &self->clouds[struck]);
        start_ramp(&self->clouds[struck], VOICE_HELD, note->velocity * note->velocity,
                   VALUE(ATTACK_S) * self->rate_hz);
        if (self->own.stage == VOICE_HELD) start_ramp(&self->own, VOICE_FADING, 0.0f, fade_frames);
    }
    for (int32_t slot = 0; slot < self->notes.used_slots; slot++) {
        const voice_stage stage = self->notes.slots[slot].stage;
        if (stage == self->clouds[slot].stage || stage == VOICE_FREE) continue;
        start_ramp(&self->clouds[slot], stage, 0.0f,
                   stage == VOICE_FADING ? fade_frames : VALUE(RELEASE_S) * self->rate_hz);
    }
}

/* Renders a cloud's next tick of grains, with the parameters at this frame. */
static void tick(granulator *self, cloud *playing, const treadle_block *block, int32_t frame,
                 float semitones) {
    const grain_settings settings = {.rate_hz = self->rate_hz,
                                     .position = VALUE(POSITION),
                                     .spread_frames = VALUE(POSITION_SPREAD_S) * self->rate_hz,
                                     .speed = VALUE(SPEED),
                                     .length_frames = VALUE(GRAIN_S) * self->rate_hz,
                                     .overlap = VALUE(OVERLAP),
                                     .jitter = VALUE(JITTER),
                                     .semitones = VALUE(PITCH_SEMITONES) + semitones,
                                     .spread_semitones = VALUE(PITCH_SPREAD_SEMITONES),
                                     .width = VALUE(WIDTH)};
    stream_tick(&playing->stream, &self->source, &settings,
                self->source.recorded_frames - block->frames + frame, &self->scratch);
    playing->played_frames = 0;
}

/* Adds a cloud's sound from `frame` to `end` to the outputs, and frees the cloud once it has faded
 * out. */
static void play(granulator *self, cloud *playing, treadle_block *block, int32_t frame,
                 int32_t end, float semitones) {
    while (frame < end && playing->stage != VOICE_FREE) {
        if (playing->played_frames == GRAIN_TICK_FRAMES)
            tick(self, playing, block, frame, semitones);
        const envelope level = playing->level;
        const int32_t played = playing->played_frames;
        const int32_t count = frames_in_tick(played, GRAIN_TICK_FRAMES, end - frame);
        float *restrict left = block->outputs[0] + frame;
        float *restrict right = block->outputs[1] + frame;
        for (int32_t i = 0; i < count; i++) {
            const float gain = level_at(level, i);
            left[i] += gain * playing->stream.left[played + i];
            right[i] += gain * playing->stream.right[played + i];
        }
        frame += count;
        playing->played_frames += count;
        if (level.age_frames <= level.frames) playing->level.age_frames += count;
        if (playing->level.age_frames > level.frames && playing->stage != VOICE_HELD)
            playing->stage = VOICE_FREE;
    }
}

/* Adds every cloud's sound from `frame` to `end` to the outputs, and ends the voices that are
 * over. */
static void play_all(granulator *self, treadle_block *block, int32_t frame, int32_t end) {
    play(self, &self->own, block, frame, end, 0.0f);
    for (int32_t slot = 0; slot < self->notes.used_slots; slot++) {
        voice *note = &self->notes.slots[slot];
        cloud *playing = &self->clouds[slot];
        if (note->stage == VOICE_FREE) continue;
        play(self, playing, block, frame, end,
             (float)(note->key - UNPITCHED_KEY) + note->bend_semitones);
        /* A note still in its attack counts as loud as it will be. */
        const float level = larger(level_at(playing->level, 0), playing->level.to);
        note->energy = level * level;
        if (playing->stage == VOICE_FREE) voices_end(&self->notes, slot);
    }
}

static void process(void *state, treadle_block *block) {
    granulator *self = state;
    int32_t frame = 0;
    if (self->source.ring) tape_record(&self->source, block);
    if (self->own_is_due) {
        start(self, &self->own);
        start_ramp(&self->own, VOICE_HELD, 1.0f, VALUE(ATTACK_S) * self->rate_hz);
        self->own_is_due = false;
    }
    for (int32_t channel = 0; channel < 2; channel++)
        memset(block->outputs[channel], 0, (size_t)block->frames * sizeof(float));
    for (int32_t i = 0; i < block->event_count; i++) {
        play_all(self, block, frame, block->events[i].offset);
        frame = block->events[i].offset;
        handle_event(self, block, &block->events[i]);
    }
    play_all(self, block, frame, block->frames);
    for (int32_t channel = 0; channel < 2; channel++)
        apply_gain_db(&block->parameters[GAIN_DB], block->outputs[channel], block->outputs[channel],
                      block->frames);
}

const treadle_plugin treadle_granulator = {
    TREADLE_ABI_VERSION, parameter_names, "", state_bytes, prepare, reset, process};
