/* Watches for microphones that are dead, clip, hum or have grown noisy, and reports each fault
 * once. */
#ifndef TREADLE_MIC_HEALTH_H
#define TREADLE_MIC_HEALTH_H

#include "kernels/ground_force/floor.h"
#include "kernels/ground_force/microphones/mic_gate.h"
#include "treadle_plugin.h"

enum { MAINS_KINDS = 2, MAINS_HARMONICS = 3, HUM_TONES = MAINS_KINDS * MAINS_HARMONICS };

/* Measures mains hum with Goertzel filters at its harmonics, which run on means of about a
 * millisecond. */
typedef struct hum_meter {
    float sum;
    int32_t summed_frames, count;
    double last[HUM_TONES], before_last[HUM_TONES], total, total_square;
    float power[MAINS_KINDS], evidence[MAINS_KINDS];
} hum_meter;

/* Holds the evidence of one microphone's faults, and which of them have been reported. */
typedef struct mic_health {
    hum_meter hum;
    float previous, slope, peak, clipping; /* clipping: 1 is enough to be sure */
    int32_t flat_frames, flat_windows, noisy_windows;
    bool varied, ever_varied;
    /* What it picked up of the step that is being watched. */
    float step_power;
    bool step_heard, step_clipped;
    int32_t unheard_steps, clipped_steps, clean_steps;
    bool excluded, reported_dead, reported_clipping, reported_hum, reported_noisy;
} mic_health;

/* Holds the state that watches all of a floor's microphones for faults. */
typedef struct floor_health {
    const treadle_floor *floor;
    int32_t mean_frames, means_per_reading, step_windows_left;
    float clipping_per_frame;
    double tone_coefficients[HUM_TONES];
    mic_health mics[TREADLE_FLOOR_MICS];
} floor_health;

/* [control] Sets up the meters of hum and clipping for this sample rate. */
void health_prepare(floor_health *self, const treadle_floor *floor, double rate_hz);

/* The rest are [audio]. */

/* Checks one microphone's samples for clipping, hum and a signal that never changes. */
void health_listen(floor_health *self, int32_t mic, const float *samples, int32_t frames);
/* Begins to watch which microphones hear a new step, and which clip on it. */
void health_begin_step(floor_health *self);
/* Judges the microphones and emits a notice for each new fault. Returns whether one has just been
 * excluded. Talk and music do not count as a microphone's noise. Call it just before the gates end
 * their window. */
bool health_end_window(floor_health *self, const mic_gate *gates, bool under_other_sound,
                       treadle_block *block, int32_t offset);

/* Returns whether a microphone is left out of the force because it clips on step after step, which
 * would make them all equally hard. */
static inline bool health_excludes(const floor_health *self, int32_t mic) {
    return self->mics[mic].excluded;
}

#endif
