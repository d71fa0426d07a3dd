/* Provides what every contact plugin has: a modal body that follows its table and parameters, the
 * three outputs, and the loop that couples the body to a driver. The asset is a
 * treadle_mode_table. */
#ifndef TREADLE_RESONATOR_H
#define TREADLE_RESONATOR_H

#include "dsp/physical/body.h"
#include "dsp/filter.h"
#include "dsp/physical/tuning.h"

/* python: begin */
/* Holds the settings of a contact node that are fixed while it plays. */
typedef struct treadle_contact_config {
    double body_mass_kg;
    double level_per_ns; /* amplitude of the sound after an impulse of one newton-second */
    int32_t reports_velocity;
    int32_t struck_by_signal;
} treadle_contact_config;
/* python: end */

/* Declares a plugin's parameters after the three that every contact plugin has. */
#define CONTACT_PARAMETERS(...) \
    TREADLE_PARAMETERS(GAIN_DB, PITCH_SEMITONES, DECAY_SCALE, __VA_ARGS__)
#define PARAMETER(index) (block->parameters[index].values[i])
enum { CONTACT_SOUND, CONTACT_FORCE, CONTACT_VELOCITY };

/* Holds a modal body and the spot at which it is touched. It must be the first member of each
 * plugin's state. */
typedef struct resonator {
    const treadle_contact_config *config;
    body body;
    tuning tuning;
    filter radiation;
    float *edge_shape, *waves; /* of each mode: its shape at spot 0, and its cycles along it */
    double strongest_gain, gain_norm, lowest_hz, last_motion_m;
    float spot, force_n, tick_force_n;
    float quiet;   /* the loudest sound that counts as none, in this tick */
    bool followed; /* body.free_motion is up to date */
    bool behind;   /* the modes have yet to advance under force_n */
    bool still;    /* under a steady load and silent, so that nothing is computed */
    bool disturbed, table_changed;
    int64_t disturbed_frame;
} resonator;

/* Says what a driver is doing to the body in a frame. */
typedef enum contact_state {
    CONTACT_APART,   /* the body rings by itself */
    CONTACT_RESTING, /* touching, with nothing changing: once all is quiet, time may stop */
    CONTACT_MOVING
} contact_state;

/* A driver reads the parameters and events of frame i, moves what touches the body, and returns the
 * state of the contact. `cursor` is for treadle_event_at. */
typedef contact_state contact_driver(void *state, const treadle_block *block, int32_t i,
                                     int32_t *cursor);
/* An interactor returns the force on a spot that would move by free_motion_m if left alone, and by
 * `compliance` per newton. */
typedef double contact_interactor(void *state, double free_motion_m, double compliance);

/* [control] Returns the size of a contact plugin's state, given the size of its struct. */
size_t resonator_bytes(const treadle_setup *setup, size_t own_bytes);
/* [control] Lays out the body after the plugin's struct, and tunes it to the asset. */
void resonator_prepare(resonator *self, const treadle_setup *setup, size_t own_bytes);

/* The rest are [audio]. */

/* Moves the contact along the body, in lengths of it. Spot 0 has the table's own gains. Moving
 * under load would click. */
void resonator_move(resonator *self, float spot);

/* Returns whether frame i begins a tick: a run of MODES_TICK_FRAMES between two updates. */
static inline bool starts_tick(const treadle_block *block, int32_t i) {
    return (uint64_t)(block->first_frame + i) % MODES_TICK_FRAMES == 0;
}

/* Does the work of each tick: retunes stale modes, and decides whether the body is still. */
void resonator_begin_tick(resonator *self, const treadle_block *block, int32_t i);
/* Writes the outputs from `start` to `end`, frames in which nothing moves the body. */
void resonator_ring(resonator *self, treadle_block *block, int32_t start, int32_t end);
/* Turns the body's motion from `start` to `end` into sound: high-passes it and applies the gain. */
void resonator_radiate(resonator *self, treadle_block *block, int32_t start, int32_t end);

/* Advances the modes under the last force, if that is still pending. The force belongs to the frame
 * before `end`. */
static inline void resonator_flush(resonator *self, treadle_block *block, int32_t end) {
    if (self->behind)
        block->outputs[CONTACT_SOUND][end - 1] = body_advance(&self->body, self->force_n);
    self->behind = false;
}

/* Applies a force to the body at frame i, and writes the force and velocity outputs. The modes run
 * one frame behind the contact. Neither then waits for the other, and the processor works on both
 * at once. */
static inline void resonator_push(resonator *self, treadle_block *block, int32_t i,
                                  double force_n) {
    const double motion_m = self->body.free_motion + force_n * self->body.compliance;
    resonator_flush(self, block, i);
    body_predict(&self->body, force_n);
    self->behind = true;
    block->outputs[CONTACT_FORCE][i] = self->force_n = (float)force_n;
    block->outputs[CONTACT_VELOCITY][i] =
        (float)(0.5 * (self->last_motion_m + motion_m) * self->body.bank.rate_hz);
    self->last_motion_m = motion_m;
}

/* Renders a block: runs the driver, and the interactor wherever there is contact. It is inlined, so
 * that each plugin gets one loop with its own two functions inside. */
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
            self->disturbed |= state != CONTACT_RESTING;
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
