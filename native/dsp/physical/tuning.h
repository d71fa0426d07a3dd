/* Keeps a bank of modes in step with a table of modes, a transposition and a scale of decay. */
#ifndef TREADLE_TUNING_H
#define TREADLE_TUNING_H

#include "dsp/physical/modes.h"
#include "dsp/units.h"

/* Retuning costs about ten times as much as ringing, so a large bank is retuned over several
 * ticks. */
enum { MODES_RETUNED_PER_TICK = 256 };

/* Holds a bank's transposition and scale of decay, and which modes have yet to be retuned to
 * them. */
typedef struct tuning {
    int32_t capacity, stale_modes, next_index;
    float pitch_semitones, decay_scale;
    double pitch_ratio;
} tuning;

/* Marks every mode as needing to be retuned. */
static inline void tuning_make_stale(tuning *self) { self->stale_modes = self->capacity; }

/* Takes the current transposition and scale of decay, and returns how many modes to retune in this
 * tick. */
static inline int32_t tuning_update(tuning *self, float pitch_semitones, float decay_scale) {
    if (pitch_semitones != self->pitch_semitones || decay_scale != self->decay_scale) {
        self->pitch_semitones = pitch_semitones;
        self->decay_scale = decay_scale;
        self->pitch_ratio = exp2(pitch_semitones / 12.0);
        tuning_make_stale(self);
    }
    return self->stale_modes < MODES_RETUNED_PER_TICK ? self->stale_modes : MODES_RETUNED_PER_TICK;
}

/* Writes the next stale mode to `mode`, transposed and with its decay scaled, and returns its
 * index. */
static inline int32_t tuning_next(tuning *self, const treadle_mode_table *table,
                                  treadle_mode *mode) {
    const int32_t index = self->next_index;
    /* A mode that the table has lost rings out. */
    *mode = index < table->count ? table->modes[index] : (treadle_mode){1000.0, 0.05, 0.0};
    mode->frequency_hz *= self->pitch_ratio;
    mode->decay_s *= self->decay_scale;
    self->next_index = (index + 1) % self->capacity;
    self->stale_modes--;
    return index;
}

#endif
