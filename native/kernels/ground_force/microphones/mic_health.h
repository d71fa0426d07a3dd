/* Watches for microphones that are dead, clip, hum or have grown noisy, and names each fault once.
 */
#ifndef TREADLE_MIC_HEALTH_H
#define TREADLE_MIC_HEALTH_H

#include "kernels/ground_force/floor.h"
#include "kernels/ground_force/microphones/mic_gate.h"
#include "treadle_plugin.h"

enum { MAINS_KINDS = 2, MAINS_HARMONICS = 3, HUM_TONES = MAINS_KINDS * MAINS_HARMONICS };

/* Goertzel filters at the mains' harmonics, on means of about a millisecond. */
typedef struct hum_meter {
    float sum;
    int32_t summed_frames, count;
    double last[HUM_TONES], before_last[HUM_TONES], total, total_square;
    float power[MAINS_KINDS], evidence[MAINS_KINDS];
} hum_meter;

typedef struct mic_health {
    hum_meter hum;
    float previous, slope, highest, clipping; /* clipping: 1 is enough to be sure */
    int32_t flat_frames, flat_windows, noisy_windows;
    bool varied, ever_varied;
    /* In the step that is being watched. */
    float step_power;
    bool step_heard, step_clipped;
    int32_t unheard_steps, clipped_steps, clean_steps;
    bool set_aside, said_dead, said_clipping, said_hum, said_noisy;
} mic_health;

typedef struct floor_health {
    const treadle_floor *floor;
    int32_t mean_frames, means_per_reading, step_windows_left;
    float clipping_per_frame;
    double tone_coefficients[HUM_TONES];
    mic_health mics[TREADLE_FLOOR_MICS];
} floor_health;

/* [control] */
void health_prepare(floor_health *self, const treadle_floor *floor, double rate_hz);

/* The rest are [audio]. */

void health_listen(floor_health *self, int32_t mic, const float *samples, int32_t frames);
void health_begin_step(floor_health *self);
/* Call just before the gates end their window. Emits the notices, and returns whether a microphone
 * has just been set aside. Talk and music are not held against a microphone's noise. */
bool health_end_window(floor_health *self, const mic_gate *gates, bool under_other_sound,
                       treadle_block *block, int32_t offset);

/* A microphone that clips step after step would make them all equally hard. */
static inline bool health_sets_aside(const floor_health *self, int32_t mic) {
    return self->mics[mic].set_aside;
}

#endif
