/* Plays a soundscape, whose config is a treadle_scene. Each layer is a mono source with a direction
 * and a distance, which is panned, or placed around the Head whose channels are the inputs. */
#include <string.h>

#include "dsp/mixing.h"
#include "kernels/binaural/hrtf_panner.h"
#include "kernels/soundscape/delay_network.h"
#include "kernels/soundscape/instruments.h"

TREADLE_PARAMETERS(GAIN_DB);

static const double FADE_IN_S = 1.0;
/* At this distance a source's echo is echo_db below it. */
static const float ECHO_DISTANCE_M = 30.0f;
/* The pan stops short of 1, since a sound in one ear alone seems to come from the headphone. */
static const float PAN_WIDTH = 0.75f;
/* Around a head, a recording's two channels come from this far to each side. */
static const float RECORDING_AZIMUTH_DEG = 60.0f;

_Static_assert((int)SCENE_TICK_FRAMES == (int)TICK, "an HRTF panner takes a tick at a time");

/* Holds the running state of one layer: its scheduler, its gains and its instrument. */
typedef struct source {
    call_scheduler scheduler;
    float left_gain, right_gain, echo_gain;
    bool sounding;
    union {
        voice voice;
        noise noise;
        bell bell;
    };
} source;

/* Holds the state of one Soundscape node, with the tick of stereo sound that it has made ahead. */
typedef struct soundscape {
    const treadle_scene *scene;
    source *sources;
    hrtf_panner *panners; /* one for each layer, or channel of a recording */
    rotation head;
    delay_network echo;
    smooth_noise gusts;
    double rate_hz;
    int64_t made_frames;
    int32_t unread_frames;
    float left[SCENE_TICK_FRAMES], right[SCENE_TICK_FRAMES];
} soundscape;

/* Allocates the sources, the echo and the binaural panners after `state`, and returns the size of
 * it all. With a NULL `state` it only measures. */
static size_t lay_out(soundscape *self, const treadle_setup *setup, void *state) {
    arena memory = {state, sizeof *self};
    self->scene = setup->config;
    self->sources = ARENA_ARRAY(&memory, source, self->scene->layer_count);
    if (!self->scene->loop)
        delay_network_lay_out(&self->echo, self->scene, setup->rate_hz, &memory);
    if (!self->scene->hrtf) return memory.used_bytes;
    const int32_t count = self->scene->loop ? 2 : self->scene->layer_count;
    self->panners = ARENA_ARRAY(&memory, hrtf_panner, count);
    for (int32_t i = 0; i < count; i++) {
        hrtf_panner *panner = state ? &self->panners[i] : &(hrtf_panner){0};
        hrtf_panner_lay_out(panner, self->scene->hrtf, setup, &memory);
    }
    return memory.used_bytes;
}

static size_t state_bytes(const treadle_setup *setup) {
    return lay_out(&(soundscape){0}, setup, NULL);
}

static void prepare(void *state, const treadle_setup *setup) {
    soundscape *self = state;
    random_stream seeds = {setup->seed};
    lay_out(self, setup, state);
    self->rate_hz = setup->rate_hz;
    smooth_noise_prepare(&self->gusts, &seeds);
    for (int32_t i = 0; i < self->scene->layer_count; i++) {
        const treadle_scene_layer *layer = &self->scene->layers[i];
        source *each = &self->sources[i];
        call_scheduler_prepare(&each->scheduler, layer, &seeds);
        each->echo_gain = sqrtf(layer->distance_m / ECHO_DISTANCE_M);
        if (layer->sound->kind == TREADLE_SOUND_VOICE) each->voice.rng = random_fork(&seeds);
        if (layer->sound->kind == TREADLE_SOUND_BELL) each->bell.rng = random_fork(&seeds);
        if (layer->sound->kind != TREADLE_SOUND_NOISE) continue;
        each->noise.hiss_rng = random_fork(&seeds);
        each->noise.grain_rng = random_fork(&seeds);
        each->noise.loops = simd_loops_for(setup->simd);
    }
}

/* Writes one tick of a source with the instrument for its kind. Returns false while it is
 * silent. */
static bool play(source *self, tick_target now, float rate_hz, float *mono) {
    const treadle_sound *sound = self->scheduler.layer->sound;
    switch (sound->kind) {
    case TREADLE_SOUND_VOICE: return voice_play(&self->voice, &sound->voice, now, rate_hz, mono);
    case TREADLE_SOUND_NOISE: return noise_play(&self->noise, &sound->noise, now, rate_hz, mono);
    default: return bell_play(&self->bell, &sound->bell, now, rate_hz, mono);
    }
}

/* Adds one tick of mono sound to the mix binaurally, from this azimuth. Levels are those at the
 * listener, so the distance is not counted again. */
static void place(soundscape *self, int32_t index, float azimuth_deg, const float *mono) {
    hrtf_panner *each = &self->panners[index];
    float left[SCENE_TICK_FRAMES], right[SCENE_TICK_FRAMES];
    if (hrtf_panner_is_due(each, self->made_frames))
        hrtf_panner_aim(each, direction_at(azimuth_deg, 0.0f), 1.0f, self->head);
    hrtf_panner_run(each, self->made_frames, mono, left, right, SCENE_TICK_FRAMES);
    for (int i = 0; i < SCENE_TICK_FRAMES; i++) {
        self->left[i] += left[i];
        self->right[i] += right[i];
    }
}

/* Adds one tick of a source to the stereo mix, panned by its azimuth at constant power. */
static void pan(soundscape *self, source *each, const float *restrict mono) {
    const float side = PAN_WIDTH * sinf(each->scheduler.azimuth_deg * (float)(PI / 180.0));
    float left = sqrtf(0.5f + 0.5f * side), right = sqrtf(0.5f - 0.5f * side);
    if (!each->sounding) each->left_gain = left, each->right_gain = right;
    /* A call may begin elsewhere while the last still rings, so a source glides there. */
    const float glide = smaller(SCENE_TICK_FRAMES / (0.03f * (float)self->rate_hz), 1.0f);
    const float left_was = each->left_gain, right_was = each->right_gain;
    each->left_gain = left = left_was + glide * (left - left_was);
    each->right_gain = right = right_was + glide * (right - right_was);
    for (int i = 0; i < SCENE_TICK_FRAMES; i++) {
        self->left[i] += across_tick(left_was, left, i) * mono[i];
        self->right[i] += across_tick(right_was, right, i) * mono[i];
    }
}

/* Adds one tick of every layer, and of their echo, to the mix. */
static void play_layers(soundscape *self) {
    static const float silence[SCENE_TICK_FRAMES];
    float mono[SCENE_TICK_FRAMES], sent[SCENE_TICK_FRAMES] = {0};
    const double tick_s = SCENE_TICK_FRAMES / self->rate_hz;
    const float gust = smooth_noise_advance(&self->gusts, tick_s / self->scene->gust_s);
    for (int32_t layer = 0; layer < self->scene->layer_count; layer++) {
        source *each = &self->sources[layer];
        const tick_target now = call_scheduler_advance(&each->scheduler, tick_s, gust);
        const bool sounding = play(each, now, (float)self->rate_hz, mono);
        for (int i = 0; sounding && i < SCENE_TICK_FRAMES; i++)
            sent[i] += each->echo_gain * mono[i];
        if (self->panners)
            place(self, layer, each->scheduler.azimuth_deg, sounding ? mono : silence);
        else if (sounding)
            pan(self, each, mono);
        each->sounding = sounding;
    }
    delay_network_add(&self->echo, sent, self->left, self->right);
}

/* Puts the next tick of the looped recording into the mix. */
static void play_loop(soundscape *self) {
    int64_t frame = self->made_frames % self->scene->loop_frames;
    float unplaced[2][SCENE_TICK_FRAMES];
    float *left = self->panners ? unplaced[0] : self->left;
    float *right = self->panners ? unplaced[1] : self->right;
    for (int i = 0; i < SCENE_TICK_FRAMES; i++) {
        left[i] = self->scene->loop[2 * frame];
        right[i] = self->scene->loop[2 * frame + 1];
        if (++frame == self->scene->loop_frames) frame = 0;
    }
    if (!self->panners) return;
    place(self, 0, RECORDING_AZIMUTH_DEG, left);
    place(self, 1, -RECORDING_AZIMUTH_DEG, right);
}

/* Renders the next tick of the scene for this rotation of the head, faded in during the first
 * second. */
static void make_tick(soundscape *self, rotation head) {
    self->head = head;
    memset(self->left, 0, sizeof self->left);
    memset(self->right, 0, sizeof self->right);
    (self->scene->loop ? play_loop : play_layers)(self);
    const double fade_frames = FADE_IN_S * self->rate_hz;
    for (int i = 0; i < SCENE_TICK_FRAMES && (double)(self->made_frames + i) < fade_frames; i++) {
        const float x = (float)((double)(self->made_frames + i) / fade_frames);
        self->left[i] *= x * x * (3.0f - 2.0f * x);
        self->right[i] *= x * x * (3.0f - 2.0f * x);
    }
    self->made_frames += SCENE_TICK_FRAMES;
    self->unread_frames = SCENE_TICK_FRAMES;
}

/* Writes one block of the scene. Its own time stands still at every frame that the gain
 * silences. */
static void process(void *state, treadle_block *block) {
    soundscape *self = state;
    const treadle_parameter *gain_db = &block->parameters[GAIN_DB];
    float *left = block->outputs[0], *right = block->outputs[1];
    for (int32_t start = 0, frames; start < block->frames; start += frames) {
        frames = gain_db->moving ? 1 : block->frames - start;
        if (gain_db->values[start] <= SILENT_DB) {
            memset(left + start, 0, (size_t)frames * sizeof(float));
            memset(right + start, 0, (size_t)frames * sizeof(float));
            continue;
        }
        if (self->unread_frames == 0) make_tick(self, head_at(block, 0, start));
        if (frames > self->unread_frames) frames = self->unread_frames;
        const int32_t first = SCENE_TICK_FRAMES - self->unread_frames;
        memcpy(left + start, self->left + first, (size_t)frames * sizeof(float));
        memcpy(right + start, self->right + first, (size_t)frames * sizeof(float));
        self->unread_frames -= frames;
    }
    apply_gain_db(gain_db, left, left, block->frames);
    apply_gain_db(gain_db, right, right, block->frames);
}

const treadle_plugin treadle_soundscape = {
    TREADLE_ABI_VERSION, parameter_names, NULL, state_bytes, prepare, NULL, process};
