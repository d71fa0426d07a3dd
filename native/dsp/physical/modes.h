/* Implements a bank of two-pole resonators in single precision. For pole p, each frame does
 *
 *     velocity = |p|^2 * velocity - |1 - p|^2 * position + input;   position += velocity
 *
 * which keeps low modes in tune where the direct form cannot. What rounding the two coefficients
 * still costs in pitch and decay is known in advance, and is put back every few ticks. */
#ifndef TREADLE_MODES_H
#define TREADLE_MODES_H

#include <stdbool.h>

#include "dsp/arena.h"
#include "dsp/simd.h"

/* python: begin */
/* A mode is one resonance: its frequency, the time in which it falls by 60 dB, and its gain. */
typedef struct treadle_mode {
    double frequency_hz, decay_s, gain;
} treadle_mode;

/* Lists the modes that a modal plugin plays. */
typedef struct treadle_mode_table {
    int32_t count;
    const treadle_mode *modes;
} treadle_mode_table;
/* python: end */

enum { MODES_TICK_FRAMES = 64, MODES_UPKEEP_FRAMES = 256 };

/* Holds the coefficients and the state of a bank of resonators, as arrays with a value for each
 * mode. */
typedef struct modes {
    int32_t count; /* padded with silent modes to a multiple of SIMD_MAX_LANES */
    bool asleep, driven;
    double rate_hz;
    const simd_loops *loops;
    float *retention, *stiffness, *gain, *position, *velocity, *growth_error, *phase_error;
    double *pole_real, *pole_imaginary;
} modes;

/* [control] Takes the arrays for a silent bank of `count` modes from the arena. */
void modes_lay_out(modes *bank, int32_t count, const treadle_setup *setup, arena *memory);
/* [control] Takes an array with a float for each of the bank's modes from the arena. */
float *modes_array(const modes *bank, arena *memory);

/* The rest are [audio]. */

/* Returns the highest frequency at which a mode of this bank can ring. */
static inline double modes_max_hz(const modes *bank) { return 0.49 * bank->rate_hz; }
/* Sets one mode's frequency, decay and gain. A unit impulse will give gain * r^n * sin((n + 1) *
 * angle). What already rings keeps its amplitude and phase. A mode too high for the rate is
 * silent. */
void modes_tune(modes *bank, int32_t index, treadle_mode mode);
/* Stops all ringing at once, and puts the bank to sleep. */
void modes_silence(modes *bank);
/* Corrects the bank's rounding errors when that is due, and puts it to sleep if it has died away.
 * Call it before the first frame of every tick, however the bank is run. */
void modes_begin_tick(modes *bank, int64_t frame);
/* Drives every mode with the input, or with nothing if it is NULL, and writes their sum. The frames
 * must not cross a tick. */
void modes_ring(modes *bank, const float *input, float *output, int32_t frames);

#endif
