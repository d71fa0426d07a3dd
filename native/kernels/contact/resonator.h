/* What every contact plugin shares: a body that follows its table and parameters, the three
 * outputs, and the loop that couples it to a driver. The asset is a treadle_mode_table. */
#ifndef TREADLE_RESONATOR_H
#define TREADLE_RESONATOR_H

#include "dsp/physical/body.h"
#include "dsp/filter.h"
#include "dsp/physical/tuning.h"

/* python: begin */
typedef struct treadle_contact_config {
    double body_mass_kg;
    double level_per_ns; /* amplitude of the sound after an impulse of one newton-second */
    int32_t reports_velocity;
    int32_t struck_by_signal;
} treadle_contact_config;
/* python: end */

#define CONTACT_PARAMETERS(...) \
    TREADLE_PARAMETERS(GAIN_DB, PITCH_SEMITONES, DECAY_SCALE, __VA_ARGS__)
#define PARAMETER(index) (block->parameters[index].values[i])
enum { CONTACT_SOUND, CONTACT_FORCE, CONTACT_VELOCITY };

/* The first member of each plugin's state. */
typedef struct resonator {
    const treadle_contact_config *config;
    body body;
    tuning tuning;
    filter radiation;
    float *edge_shape, *waves; /* of each mode: its shape at spot 0, and its turns along the body */
    double strongest_gain, all_gains, lowest_hz, last_motion_m;
    float spot, force_n, tick_force_n;
    float quiet;   /* the loudest sound that counts as none, in this tick */
    bool followed; /* body.free_motion is up to date */
    bool behind;   /* the modes have yet to advance under force_n */
    bool still;    /* under a steady load and silent, so that nothing is computed */
    bool stirred, table_changed;
    int64_t stirred_frame;
} resonator;

/* What a driver is doing in a frame. */
typedef enum contact_state {
    CONTACT_APART,   /* the body rings by itself */
    CONTACT_RESTING, /* touching, with nothing changing: once all is quiet, time may stop */
    CONTACT_MOVING
} contact_state;

/* Reads the parameters and events of frame i. `cursor` is for treadle_event_at. */
typedef contact_state contact_driver(void *state, const treadle_block *block, int32_t i,
                                     int32_t *cursor);
/* Returns the force on a spot that would move by free_motion_m, and by `compliance` per newton. */
typedef double contact_interactor(void *state, double free_motion_m, double compliance);

/* [control] own_bytes is the size of the plugin's struct. */
size_t resonator_bytes(const treadle_setup *setup, size_t own_bytes);
void resonator_prepare(resonator *self, const treadle_setup *setup, size_t own_bytes);

/* The rest are [audio]. */

/* Moves the contact along the body, in lengths of it. Spot 0 has the table's own gains. Moving
 * under load would click. */
void resonator_move(resonator *self, float spot);

static inline bool starts_tick(const treadle_block *block, int32_t i) {
    return (uint64_t)(block->first_frame + i) % MODES_TICK_FRAMES == 0;
}

/* For resonator_process. */
void resonator_begin_tick(resonator *self, const treadle_block *block, int32_t i);
void resonator_ring(resonator *self, treadle_block *block, int32_t start, int32_t end);
void resonator_radiate(resonator *self, treadle_block *block, int32_t start, int32_t end);

/* Lets the modes catch up with the last force, which belongs to the frame before `end`. */
static inline void resonator_catch_up(resonator *self, treadle_block *block, int32_t end) {
    if (self->behind)
        block->outputs[CONTACT_SOUND][end - 1] = body_advance(&self->body, self->force_n);
    self->behind = false;
}

/* The modes run one frame behind the contact. Neither then waits for the other, and the processor
 * works on both at once. */
static inline void resonator_push(resonator *self, treadle_block *block, int32_t i,
                                  double force_n) {
    const double motion_m = self->body.free_motion + force_n * self->body.compliance;
    resonator_catch_up(self, block, i);
    body_feel(&self->body, force_n);
    self->behind = true;
    block->outputs[CONTACT_FORCE][i] = self->force_n = (float)force_n;
    block->outputs[CONTACT_VELOCITY][i] =
        (float)(0.5 * (self->last_motion_m + motion_m) * self->body.bank.rate_hz);
    self->last_motion_m = motion_m;
}

/* Inlined, so that each plugin gets one loop with its own two functions inside. */
static inline __attribute__((always_inline)) void
resonator_process(resonator *self, treadle_block *block, contact_driver *drive,
                  contact_interactor *interact) {
    const bool always_followed = self->config->reports_velocity;
    int32_t cursor = 0;
    if (block->asset_changed) self->table_changed = true;
    for (int32_t start = 0, end; start < block->frames; start = end) {
        end = start + frames_in_tick(block->first_frame + start, MODES_TICK_FRAMES,
                                     block->frames - start);
        if (starts_tick(block, start)) resonator_begin_tick(self, block, start);
        int32_t written = start;
        for (int32_t i = start; i < end; i++) {
            const contact_state state = drive(self, block, i, &cursor);
            if (state == CONTACT_RESTING && self->still) continue;
            const bool apart = state == CONTACT_APART;
            if (apart && !self->still && (!always_followed || self->body.bank.asleep)) continue;
            if (written < i || !self->followed) {
                resonator_ring(self, block, written, i);
                body_touch(&self->body);
                self->followed = true;
            }
            self->still = false;
            self->stirred |= state != CONTACT_RESTING;
            const body *touched = &self->body;
            resonator_push(self, block, i,
                           apart ? 0.0 : interact(self, touched->free_motion, touched->compliance));
            written = i + 1;
        }
        resonator_ring(self, block, written, end);
        resonator_radiate(self, block, start, end);
    }
}

/* Defines state_bytes and process for a plugin whose driver is called `drive`. */
#define CONTACT_FUNCTIONS(state_type, interactor)            \
    static size_t state_bytes(const treadle_setup *setup) {  \
        return resonator_bytes(setup, sizeof(state_type));   \
    }                                                        \
    static void process(void *state, treadle_block *block) { \
        resonator_process(state, block, drive, interactor);  \
    }

#endif
