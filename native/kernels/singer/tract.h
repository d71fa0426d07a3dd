/* Renders a pulse train and noise through a vocal tract, one tick at a time. The pulses are summed
 * as harmonics, so any pitch is exact and nothing aliases. */
#ifndef TREADLE_TRACT_H
#define TREADLE_TRACT_H

#include "dsp/arena.h"
#include "dsp/fft.h"
#include "dsp/random.h"
#include "kernels/singer/singer.h"

enum { TRACT_MAX_HARMONICS = 192, TRACT_MAX_TICK_FRAMES = 512 };

/* Describes what drives the vocal tract for one tick, and how its formants are shifted. */
typedef struct tract_source {
    float pitch_hz, gain;
    float formant_ratio;
    float breath;  /* the fraction of the voiced power that turns into noise */
    float dulling; /* nepers lost from the lowest band to the highest */
} tract_source;

/* Holds the state of the voice's synthesis: its phase, its last harmonics and the tail of its
 * noise. */
typedef struct tract {
    int32_t tick_frames, fft_size, harmonic_count;
    float rate_hz, top_hz, bands_per_log;
    double phase_cycles;
    random_stream random;
    fft *transform;
    float *spectrum, *noise;
    float band_width_hz[SINGER_BANDS];
    float real[TRACT_MAX_HARMONICS], imaginary[TRACT_MAX_HARMONICS];
    float window[2 * TRACT_MAX_TICK_FRAMES], noise_tail[TRACT_MAX_TICK_FRAMES];
} tract;

/* [control] Places the tract's arrays in `memory` and fills its tables. With an arena
 * that only measures, `self` may be a throwaway. */
void tract_prepare(tract *self, arena *memory, const treadle_setup *setup, float top_hz);
/* [audio] Writes a tick that moves from the sound of the last call to this one. */
void tract_render(tract *self, const singer_shape *shape, tract_source source, float *out);

#endif
