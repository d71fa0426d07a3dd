/* A tape is the sound that grains read: a loop, or a ring that records the input.
 *
 * Beside the plain samples it keeps low-passed copies, half an octave apart and at least twice
 * oversampled. A pitched grain reads the widest band that cannot alias into hearing. Every array
 * runs on past both ends, so that a tick never has to wrap. */
#ifndef TREADLE_GRANULATOR_TAPE_H
#define TREADLE_GRANULATOR_TAPE_H

#include <stdbool.h>

#include "dsp/arena.h"
#include "kernels/granulator/config.h"
#include "kernels/granulator/loops.h"

/* The ring and the margins are sized for four octaves each way, and for grains of up to a
 * second. */
#define TAPE_MAX_SEMITONES 48.0f
#define TAPE_MAX_LEAD_S 15.0

/* Holds the samples that grains read, and their band-limited copies. */
typedef struct tape {
    treadle_granulator_config config;
    const grain_loops *loops;
    const float *plain;
    float *ring; /* the same as plain, or NULL for a loop */
    float *bands[TREADLE_TAPE_BANDS];
    int64_t frames, recorded_frames, quiet_frames;
} tape;

/* [control] Takes the bands from the arena, and the ring if the source is live. */
void tape_lay_out(tape *self, const treadle_setup *setup, arena *memory);
/* [control] Fills the bands of a loop, or marks a ring as blank. */
void tape_prepare(tape *self);

/* The rest are [audio]. */

/* Records the mean of the block's inputs into the ring. */
void tape_record(tape *self, const treadle_block *block);
/* Returns the widest band that a grain can read at this playback ratio without audible aliasing. */
int32_t tape_band_for(double ratio);
/* Returns how many frames behind the input a grain must stay for all of its tick to be ready. */
int32_t tape_lag_frames(const tape *self, int32_t band);

/* Returns whether the whole ring holds only silence. */
static inline bool tape_is_blank(const tape *self) {
    return self->quiet_frames > self->frames + TREADLE_TAPE_MARGIN_FRAMES;
}

/* Converts frames to samples of a band. Bands 0 and 1 have two samples a frame, 2 and 3 one, and so
 * on. */
static inline int64_t in_band(int64_t frames, int32_t band) { return 2 * frames >> (band >> 1); }

#endif
