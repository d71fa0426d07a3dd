/* Implements Concatenator's kernel. Every half unit or so, it picks a unit near the target for each
 * stream and overlaps it with the last. The windows' squares are summed beside the sound, and
 * dividing by their root keeps the power level however the timing is jittered. */
#include "kernels/concatenator/concatenator.h"

#include <string.h>

#include "dsp/descriptors.h"
#include "dsp/mixing.h"
#include "dsp/random.h"
#include "kernels/concatenator/bass_filter.h"
#include "kernels/concatenator/compander.h"

TREADLE_PARAMETERS(SURFACE, BLEND_SURFACE, BLEND, TARGET_X, TARGET_Y, LEVEL, K, REST_UNITS,
                   JOIN_COST, SMOOTHING, JITTER, GATE_DB, GAIN_DB, SHAKER_GAIN_DB);

enum { AIR, CONTACT, STREAMS, CHANNELS = 3, BLENDED = 2 };

#define WINDOW_DEVIATIONS 6.0
#define TAPERED_FRACTION 0.1

/* Lists the units that were last played from one surface, newest first. */
typedef struct history {
    const unit_map *map;
    int32_t count, units[MAX_RESTING_UNITS];
} history;

/* Holds the state of one stream of units: air for the ears, or contact for the shaker. */
typedef struct stream {
    const unit_map *maps;
    compander smoother;
    history histories[BLENDED];
    float **unit;
} stream;

/* Holds a Concatenator's two streams, their overlapped sound, and the recent input that it
 * follows. */
typedef struct concatenator {
    const treadle_concatenator_config *config;
    stream streams[STREAMS];
    random_stream random;
    int32_t unit_frames, size, awake;
    int32_t played, hop; /* frames since the newest unit began, and from there to the next */
    /* Half of the window goes on before the filter and half after, to hide what that spreads. */
    float *window_root, *window_square;
    float *unit[CHANNELS], *sound[CHANNELS], *weight;
    bass_filter bass[CHANNELS];
    describer *analyser;
    float *heard; /* a ring, written twice over so that it can be read in one piece */
    int32_t heard_frames, heard_oldest;
} concatenator;

static size_t lay_out(concatenator *self, const treadle_setup *setup, void *block) {
    arena memory = {block, sizeof *self};
    self->config = setup->config;
    const int32_t frames = self->unit_frames = (int32_t)self->config->unit_frames;
    self->size = fft_size_for(frames);
    self->window_root = ARENA_ARRAY(&memory, float, frames);
    self->window_square = ARENA_ARRAY(&memory, float, frames);
    self->weight = ARENA_ARRAY(&memory, float, frames);
    for (int channel = 0; channel < CHANNELS; channel++) {
        self->unit[channel] = ARENA_ARRAY(&memory, float, self->size);
        self->sound[channel] = ARENA_ARRAY(&memory, float, frames);
    }
    compander_lay_out(&self->streams[AIR].smoother, &memory, self->size, 2, setup);
    compander_lay_out(&self->streams[CONTACT].smoother, &memory, self->size, 1, setup);
    if (setup->input_count) {
        self->heard_frames = (int32_t)fmax(frames, round(PITCH_WINDOW_S * setup->rate_hz));
        self->heard = ARENA_ARRAY(&memory, float, 2 * self->heard_frames);
        void *analyser = arena_take(&memory, describer_bytes(setup->rate_hz));
        if (block) self->analyser = describer_prepare(analyser, setup->rate_hz, setup->simd);
    }
    return memory.used_bytes;
}

static size_t state_bytes(const treadle_setup *setup) {
    return lay_out(&(concatenator){0}, setup, NULL);
}

static void prepare(void *state, const treadle_setup *setup) {
    concatenator *self = state;
    lay_out(self, setup, state);
    self->random.counter = setup->seed;
    self->streams[AIR].maps = self->config->air;
    self->streams[AIR].unit = self->unit;
    self->streams[CONTACT].maps = self->config->contact;
    self->streams[CONTACT].unit = self->unit + 2;
    for (int i = 0; i < CHANNELS; i++) bass_filter_tune(&self->bass[i], setup->rate_hz);
    for (int32_t i = 0; i < self->unit_frames; i++) {
        const double from_centre = (i + 0.5) / self->unit_frames - 0.5;
        const double taper = sin(PI / 2 * fmin((0.5 - fabs(from_centre)) / TAPERED_FRACTION, 1));
        const double root = taper * exp(-0.25 * pow(WINDOW_DEVIATIONS * from_centre, 2));
        self->window_root[i] = (float)root;
        self->window_square[i] = (float)pow(root, 4);
    }
}

/* Holds the parameters at the frame on which a unit begins, and the surfaces, gains and targets
 * that follow from them. */
typedef struct request {
    float values[GATE_DB + 1];
    int32_t surfaces[BLENDED];
    float gains[BLENDED];
    unit_place targets[BLENDED];
} request;

/* Returns the request for a unit that begins at this frame. When the node follows an input, the
 * targets come from its descriptors, and the gains are 0 while it is below the gate. */
static request read_request(concatenator *self, const treadle_block *block, int32_t frame) {
    request asked = {0};
    float *values = asked.values, heard[DESCRIPTOR_COUNT];
    for (int i = 0; i <= GATE_DB; i++) values[i] = block->parameters[i].values[frame];
    asked.surfaces[0] = (int32_t)(values[SURFACE] + 0.5f);
    asked.surfaces[1] = (int32_t)(values[BLEND_SURFACE] + 0.5f);
    const float blend = asked.surfaces[0] == asked.surfaces[1] ? 0 : values[BLEND];
    if (self->analyser) {
        describe_unit(self->analyser, self->heard + self->heard_oldest, self->heard_frames,
                      self->heard_frames - self->unit_frames, self->unit_frames, heard);
        if (heard[DESCRIPTOR_ENERGY] < db_to_gain(values[GATE_DB])) return asked;
    }
    for (int i = 0; i < BLENDED; i++) {
        asked.gains[i] = sqrtf(i ? blend : 1 - blend);
        asked.targets[i] = self->analyser
                               ? unit_map_locate(&self->config->air[asked.surfaces[i]], heard)
                               : (unit_place){values[TARGET_X], values[TARGET_Y], -1};
    }
    return asked;
}

/* Returns how unlike two units are, as the distance between their join features. */
static float join_distance(const unit_map *map, int32_t from, int32_t to) {
    const float *a = map->join_features + JOIN_FEATURES * from;
    const float *b = map->join_features + JOIN_FEATURES * to;
    float sum = 0;
    for (int i = 0; i < JOIN_FEATURES; i++) sum += (a[i] - b[i]) * (a[i] - b[i]);
    return sqrtf(sum);
}

/* Draws one of the k units nearest to the target, leaving out those played recently, and records it
 * in the history. */
static int32_t choose_unit(concatenator *self, history *past, unit_place target,
                           const float *values) {
    const unit_map *map = past->map;
    /* If nearly all units rested, the few left would come round in a fixed order. */
    const int32_t resting =
        (int32_t)smaller(values[REST_UNITS] + 0.5f, smaller(past->count, map->count / 2));
    int32_t nearest[MAX_NEIGHBOURS], chosen = 0;
    const int32_t found = unit_map_nearest(map, target.x, target.y, (int32_t)(values[K] + 0.5f),
                                           past->units, resting, nearest);
    float min_cost = FLT_MAX;
    for (int32_t i = 0; i < found; i++) {
        float cost = random_fraction(&self->random);
        if (past->count && values[JOIN_COST] > 0)
            cost += values[JOIN_COST] * join_distance(map, past->units[0], nearest[i]);
        if (cost < min_cost) min_cost = cost, chosen = nearest[i];
    }
    memmove(past->units + 1, past->units, sizeof past->units - sizeof *past->units);
    past->units[0] = chosen;
    past->count += past->count < MAX_RESTING_UNITS;
    return chosen;
}

/* Adds a unit's samples, windowed and scaled, to the stream's next unit. */
static void add_unit(const concatenator *self, stream *to, const unit_map *map, int32_t unit,
                     float gain) {
    const int16_t *samples =
        map->samples + (int64_t)(unit * self->config->unit_frames) * map->channels;
    const float *window = self->window_root;
    gain *= map->gains[unit];
    for (int32_t channel = 0; channel < to->smoother.channels; channel++) {
        float *sum = to->unit[channel];
        if (map->channels == 1)
            for (int32_t i = 0; i < self->unit_frames; i++) sum[i] += gain * window[i] * samples[i];
        else
            for (int32_t i = 0; i < self->unit_frames; i++)
                sum[i] += gain * window[i] * samples[2 * i + channel];
    }
}

/* Fills a stream's next unit with one chosen unit from each of the blended surfaces. */
static void gather(concatenator *self, stream *to, const request *asked) {
    for (int32_t channel = 0; channel < to->smoother.channels; channel++)
        memset(to->unit[channel], 0, sizeof(float) * (size_t)self->size);
    history *past = to->histories;
    const unit_map *first = &to->maps[asked->surfaces[0]];
    if (past[0].map != first) { /* when a blend ends, its two surfaces change places */
        const history other = past[0];
        past[0] = past[1], past[1] = other;
    }
    for (int i = 0; i < BLENDED; i++) {
        const unit_map *map = &to->maps[asked->surfaces[i]];
        if (asked->gains[i] == 0) continue;
        if (past[i].map != map) past[i] = (history){.map = map};
        const int32_t unit = choose_unit(self, &past[i], asked->targets[i], asked->values);
        add_unit(self, to, map, unit, asked->gains[i]);
    }
}

/* Overlap-adds a unit: drops the frames of `sum` that have been played, and adds `a` times `b`, or
 * `a` alone if `b` is NULL. */
static void overlap(const concatenator *self, float *sum, const float *a, const float *b) {
    const int32_t frames = self->unit_frames, kept = frames - self->hop;
    memmove(sum, sum + self->hop, sizeof(float) * (size_t)kept);
    memset(sum + kept, 0, sizeof(float) * (size_t)self->hop);
    for (int32_t i = 0; i < frames; i++) sum[i] += b ? a[i] * b[i] : a[i];
}

/* Restarts the node after silence, as if a silent unit had gone before, so that the first fades
 * in. */
static void wake(concatenator *self, const request *asked) {
    const size_t bytes = sizeof(float) * (size_t)self->unit_frames;
    for (int channel = 0; channel < CHANNELS; channel++) {
        memset(self->sound[channel], 0, bytes);
        bass_filter_clear(&self->bass[channel]);
    }
    memcpy(self->weight, self->window_square, bytes);
    self->hop = self->unit_frames / 2;
    self->awake = 1;
    for (stream *each = self->streams; each < self->streams + STREAMS; each++) {
        gather(self, each, asked);
        compander_start(&each->smoother, each->unit);
    }
}

/* Sets the bass filter's wanted fractions to the blend of the two surfaces' own. */
static void set_bass(bass_filter *filter, const unit_map *maps, const request *asked) {
    const float *first = maps[asked->surfaces[0]].bass_fractions;
    const float *second = maps[asked->surfaces[1]].bass_fractions;
    for (int band = 0; band < BASS_BANDS; band++)
        filter->wanted_fractions[band] =
            first[band] + asked->values[BLEND] * (second[band] - first[band]);
}

/* Emits a reading for the panel: the louder surface, its target, and each stream's unit. */
static void emit_reading(const concatenator *self, const request *asked, treadle_block *block,
                         int32_t frame) {
    const int louder = asked->gains[1] > asked->gains[0];
    if (asked->gains[louder] == 0) return;
    treadle_event reading = {frame, TREADLE_EVENT_READING, (uint16_t)asked->surfaces[louder],
                             {asked->targets[louder].x, asked->targets[louder].y}};
    for (int i = 0; i < STREAMS; i++)
        reading.values[2 + i] = (float)self->streams[i].histories[louder].units[0];
    treadle_emit(block, reading);
}

/* Chooses, smooths and overlaps the next unit of each stream, and draws the time until the one
 * after. */
static void begin_unit(concatenator *self, treadle_block *block, int32_t frame) {
    const request asked = read_request(self, block, frame);
    if (!self->awake) wake(self, &asked);
    for (stream *each = self->streams; each < self->streams + STREAMS; each++) {
        gather(self, each, &asked);
        compander_exchange(&each->smoother, each->unit, asked.values[SMOOTHING]);
    }
    for (int channel = 0; channel < CHANNELS; channel++) {
        overlap(self, self->sound[channel], self->unit[channel], self->window_root);
        set_bass(&self->bass[channel], self->streams[channel < 2 ? AIR : CONTACT].maps, &asked);
    }
    overlap(self, self->weight, self->window_square, NULL);
    emit_reading(self, &asked, block, frame);
    const float stretch = 1 + asked.values[JITTER] * random_signed(&self->random);
    self->hop = (int32_t)(0.5f * stretch * (float)self->unit_frames);
    self->played = 0;
}

/* Appends frames of the followed input to its ring. */
static void record_input(concatenator *self, const float *input, int32_t frames) {
    for (int32_t i = 0; i < frames; i++) {
        float *oldest = self->heard + self->heard_oldest;
        oldest[0] = oldest[self->heard_frames] = clamp_finite(input[i], 1e3f);
        if (++self->heard_oldest == self->heard_frames) self->heard_oldest = 0;
    }
}

/* Writes frames of the overlapped sound to the outputs, levelled and with its bass corrected. */
static void play(concatenator *self, treadle_block *block, int32_t start, int32_t frames) {
    const float *level = block->parameters[LEVEL].values + start;
    const float *weight = self->weight + self->played;
    for (int channel = 0; channel < CHANNELS; channel++) {
        const float *sound = self->sound[channel] + self->played;
        float *output = block->outputs[channel] + start;
        for (int32_t i = 0; i < frames; i++) output[i] = sound[i] / sqrtf(weight[i]);
        bass_filter_run(&self->bass[channel], output, frames);
        for (int32_t i = 0; i < frames; i++) output[i] *= level[i];
    }
    self->played += frames;
}

static void process(void *state, treadle_block *block) {
    concatenator *self = state;
    const float *level = block->parameters[LEVEL].values;
    for (int32_t start = 0, frames; start < block->frames; start += frames) {
        if (self->played == self->hop) {
            if (level[start] > 0) begin_unit(self, block, start);
            else self->awake = 0;
        }
        frames = block->frames - start;
        if (self->awake) {
            if (frames > self->hop - self->played) frames = self->hop - self->played;
            play(self, block, start, frames);
        } else {
            if (block->parameters[LEVEL].moving)
                for (frames = 1; start + frames < block->frames && level[start + frames] == 0;)
                    frames++;
            for (int channel = 0; channel < CHANNELS; channel++)
                memset(block->outputs[channel] + start, 0, sizeof(float) * (size_t)frames);
        }
        if (self->analyser) record_input(self, block->inputs[0] + start, frames);
    }
    for (int channel = 0; channel < CHANNELS; channel++)
        apply_gain_db(&block->parameters[channel < 2 ? GAIN_DB : SHAKER_GAIN_DB],
                      block->outputs[channel], block->outputs[channel], block->frames);
}

static void reset(void *state) {
    concatenator *self = state;
    self->awake = self->played = self->hop = 0;
}

const treadle_plugin treadle_concatenator = {
    TREADLE_ABI_VERSION, parameter_names, NULL, state_bytes, prepare, reset, process};
