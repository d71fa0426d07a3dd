/* Gates one microphone: it tells steps from the background, and measures the power that stands out.
 *
 * Four overlapping bands are judged separately, so hum or wind in one leaves the others sensitive.
 * Each has a fast envelope, for sharp steps, and a slow one, for soft steps close to the noise.
 * Thresholds are updated after each window of 25 ms. */
#ifndef TREADLE_MIC_GATE_H
#define TREADLE_MIC_GATE_H

#include <stdbool.h>

#include "kernels/ground_force/filter4.h"

/* python: begin */
/* The edges of the bands. The wide band runs from the lowest of these to the highest. */
enum { TREADLE_LOW_BAND_MIN_HZ = 70, TREADLE_LOW_BAND_MAX_HZ = 400 };
enum { TREADLE_MIDDLE_BAND_MIN_HZ = 300, TREADLE_MIDDLE_BAND_MAX_HZ = 2000 };
enum { TREADLE_HIGH_BAND_MIN_HZ = 1500, TREADLE_HIGH_BAND_MAX_HZ = 16000 };
/* python: end */

enum { LOW_BAND, WIDE_BAND, MIDDLE_BAND, HIGH_BAND, GATE_BANDS };
enum { GATE_SECTIONS = 3, GATE_HISTORY = 28 };

/* A value for each band, and a flag or a count for each. */
typedef float4 bands;
typedef int32_t band_flags __attribute__((vector_size(4 * GATE_BANDS)));

/* Returns `yes` in each band where the condition holds, and `no` in the others. */
static inline bands choose(band_flags condition, bands yes, bands no) {
    return (bands)((condition & (band_flags)yes) | (~condition & (band_flags)no));
}

/* Returns the larger of two values in each band. */
static inline bands higher(bands a, bands b) {
#if defined(__x86_64__)
    return _mm_max_ps(a, b); /* compilers do not see this one instruction in the line below */
#else
    return choose(a > b, a, b);
#endif
}

/* Holds the filter coefficients and time constants, which are the same for every microphone's
 * gate. */
typedef struct gate_design {
    filter4 sections[GATE_SECTIONS];
    float fast_smoothing, slow_smoothing, wide_retention, upper_retention;
    int32_t window_frames, hold_frames;
    bool has_fma;
} gate_design;

/* Holds the user's settings for the gates, in terms of power. */
typedef struct gate_settings {
    float min_power; /* sound below this is never a step */
    float margin;    /* multiplies the thresholds that follow the noise */
} gate_settings;

/* Holds a power envelope, and its noise floor: the height that its peaks reach when nobody is
 * stepping. */
typedef struct tracked_power {
    bands power, window_peak, floor, threshold;
    /* How much the peaks' amplitude changes from window to window, as a fraction. */
    bands unsteadiness;
    bands history[GATE_HISTORY];
} tracked_power;

/* Holds the state of one microphone's noise gate. */
typedef struct mic_gate {
    filter4_memory memory[GATE_SECTIONS];
    tracked_power fast, slow;
    bands noise_power;
    band_flags open_frames;
    /* The most power that the shaker may be leaking in just now. The caller sets it. */
    float leak_power;
    float wide_power, upper_power;
    band_flags beyond_leak_frames;
    float first_sample;
    bool started;
    int64_t windows;
    /* These peaks serve to recognise afterwards a step that fell before the background was
     * known. */
    float opening_peak, window_raw_peak, opening_raw_peak;
} mic_gate;

/* [control] Tunes the gates' filters and time constants for this sample rate. */
void gate_design_for(gate_design *design, double rate_hz, int32_t simd);

/* The rest are [audio]. */

/* Filters the samples, and writes each frame's power by band and its excess over the background.
 * The excess is 0 while the gate is shut. */
void gate_run(mic_gate *gate, const gate_design *design, const float *samples, bands *powers,
              float *excess, int32_t frames);
/* Returns how far the low band's power has stood above its background in the last few windows. */
float gate_recent_low_power(const mic_gate *gate, int32_t windows);
/* Updates the noise floors and thresholds; call it after every window_frames. Returns the power of
 * a step that was missed while the gate was learning the background, or 0. Under talk or music the
 * gate stays nearly open, since they lift its background to where it would hide steps, and the
 * classifier keeps them out. */
float gate_end_window(mic_gate *gate, gate_settings settings, bool under_other_sound);

#endif
