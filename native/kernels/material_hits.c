/* The MaterialHits kernel: plays a ready-made hit for each trigger, step or note. */
#include "kernels/material_hits.h"

#include <stdbool.h>

#include "dsp/mixing.h"
#include "dsp/triggers.h"
#include "dsp/units.h"

/* A trigger event carries the values of these, in this order. */
TREADLE_PARAMETERS(MATERIAL, X, Y, GAIN_DB);
TREADLE_TRIGGERS(STRIKE);

/* Holds the kernel's state, which ends in a ring of the output that is still to be played. A hit is
 * added to that ring whole. So any number may overlap, none is cut off, and the worker may
 * overwrite the hit at once. */
typedef struct material_hits {
    treadle_material_hits_config config;
    int32_t ring_frames, position, sounding_frames;
    uint32_t repeats;
    float pending[];
} material_hits;

/* Returns where the pool keeps the samples of the hit with this serial number. */
static float *slot(const treadle_hit_pool *pool, int64_t number) {
    return pool->hits + number % (2 * pool->size) * pool->hit_frames;
}

int32_t treadle_hit_pool_room(const treadle_hit_pool *pool) {
    return pool->size - (int32_t)(pool->made - __atomic_load_n(&pool->taken, __ATOMIC_ACQUIRE));
}

void treadle_hit_pool_add(treadle_hit_pool *pool, const float *hit) {
    memcpy(slot(pool, pool->made), hit, (size_t)pool->hit_frames * sizeof *hit);
    __atomic_store_n(&pool->made, pool->made + 1, __ATOMIC_RELEASE);
}

/* Returns the length of the output ring: one hit and one block. */
static int32_t ring_frames(const treadle_setup *setup) {
    const treadle_material_hits_config *config = setup->config;
    return config->pools[0].hit_frames + setup->max_frames;
}

static size_t state_bytes(const treadle_setup *setup) {
    return sizeof(material_hits) + (size_t)ring_frames(setup) * sizeof(float);
}

static void prepare(void *state, const treadle_setup *setup) {
    material_hits *self = state;
    self->config = *(const treadle_material_hits_config *)setup->config;
    self->ring_frames = ring_frames(setup);
}

static void add_scaled(float *restrict target, const float *restrict source, float gain,
                       int32_t frames) {
    for (int32_t i = 0; i < frames; i++) target[i] += gain * source[i];
}

/* Returns how many of `frames` fit between `start` and the end of the ring. */
static int32_t frames_before_wrap(const material_hits *self, int32_t start, int32_t frames) {
    return frames < self->ring_frames - start ? frames : self->ring_frames - start;
}

/* Returns which of `count` equal cells holds a position from 0 to 1. */
static int32_t cell(float fraction, int32_t count) {
    return (int32_t)clamp(fraction * (float)count, 0.0f, (float)(count - 1));
}

/* Returns the pool of a choice of `material`. For the photo it is the pool of the part at (x, y),
 * or NULL where the photo is transparent. */
static treadle_hit_pool *pool_for(const treadle_material_hits_config *config, int32_t choice,
                                  float x, float y) {
    if (choice < config->material_count) return &config->pools[choice];
    if (!config->part_map) return NULL;
    const int32_t row = cell(y, config->rows), column = cell(x, config->columns);
    const int32_t part = config->part_map[row * config->columns + column];
    return part < 0 ? NULL : &config->pools[config->material_count + part];
}

/* Adds the pool's next hit to the output from frame i on, or an old hit if it has no fresh one. */
static void strike(material_hits *self, treadle_block *block, treadle_hit_pool *pool,
                   float strength, int32_t i) {
    if (!pool || !(strength > 0.0f)) return;
    const int fresh = pool->taken < __atomic_load_n(&pool->made, __ATOMIC_ACQUIRE);
    int64_t number = pool->taken;
    if (!fresh) {
        if (self->repeats == 0)
            treadle_emit(block, (treadle_event){.offset = i,
                                                .kind = TREADLE_EVENT_NOTICE,
                                                .index = (uint16_t)self->config.repeat_notice});
        /* The pool began full, so this many have been played. */
        number += (int64_t)(self->repeats++ % (uint32_t)pool->size) - pool->size;
    }
    const float *hit = slot(pool, number), gain = smaller(strength, 2.0f);
    const int32_t start = (self->position + i) % self->ring_frames;
    const int32_t first = frames_before_wrap(self, start, pool->hit_frames);
    add_scaled(self->pending + start, hit, gain, first);
    add_scaled(self->pending, hit + first, gain, pool->hit_frames - first);
    self->sounding_frames = i + pool->hit_frames;
    if (fresh) __atomic_store_n(&pool->taken, number + 1, __ATOMIC_RELEASE);
}

/* Plays the hit that a trigger, a step or a note asks for. */
static void handle_event(material_hits *self, treadle_block *block, const treadle_event *event) {
    int32_t choice;
    float strength = event->values[0];
    if (event->kind == TREADLE_EVENT_TRIGGER) {
        choice = (int32_t)event->values[1 + MATERIAL];
    } else if (event->kind == TREADLE_EVENT_STEP_MEASURED) {
        choice = (int32_t)block->parameters[MATERIAL].values[event->offset];
    } else if (event->kind == TREADLE_EVENT_NOTE_ON) {
        const int32_t count = self->config.material_count + (self->config.part_map != NULL);
        choice = (((int32_t)event->values[0] - self->config.first_key) % count + count) % count;
        strength = event->values[1] * event->values[1];
    } else {
        return;
    }
    const float x = value_at_event(block, event, X), y = value_at_event(block, event, Y);
    strike(self, block, pool_for(&self->config, choice, x, y), strength, event->offset);
}

static void process(void *state, treadle_block *block) {
    material_hits *self = state;
    float *output = block->outputs[0];
    for (int32_t at = 0; at < block->event_count; at++)
        handle_event(self, block, &block->events[at]);
    if (self->sounding_frames <= 0) {
        memset(output, 0, (size_t)block->frames * sizeof *output);
        return;
    }
    for (int32_t done = 0; done < block->frames;) {
        const int32_t frames = frames_before_wrap(self, self->position, block->frames - done);
        memcpy(output + done, self->pending + self->position, (size_t)frames * sizeof *output);
        memset(self->pending + self->position, 0, (size_t)frames * sizeof *output);
        self->position = (self->position + frames) % self->ring_frames;
        done += frames;
    }
    self->sounding_frames -= block->frames;
    apply_gain_db(&block->parameters[GAIN_DB], output, output, block->frames);
}

const treadle_plugin treadle_material_hits = {
    TREADLE_ABI_VERSION, parameter_names, trigger_names, state_bytes, prepare, NULL, process};
