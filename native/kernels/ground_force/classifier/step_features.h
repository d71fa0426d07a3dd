/* Computes the inputs of the step classifier, for the audio thread and for training alike.
 *
 * Context features sum up each 20 ms, for a recurrent network that follows what goes on in the
 * room. Onset features describe the last 64 ms, most finely at their end, and are due every 2 ms
 * after a rise in any part of the spectrum. Levels are relative, so the microphones' gain does not
 * matter, and they are in units of 20 dB.
 *
 * Stored models state STEP_FEATURES_VERSION, and need the features to stay as they are. */
#ifndef TREADLE_STEP_FEATURES_H
#define TREADLE_STEP_FEATURES_H

#include "kernels/ground_force/classifier/arrivals.h"
#include "kernels/ground_force/classifier/harmonicity.h"

/* python: begin */
enum { STEP_FEATURES_VERSION = 1 };
enum { STEP_CONTEXT_TICKS = 20, STEP_CONTEXT_FEATURES = 58, STEP_ONSET_FEATURES = 250 };

/* [control] Returns the size of the memory that treadle_find_step_features needs. */
size_t treadle_step_features_bytes(void);
/* [control] Computes all features of a recording, whose microphones follow one another in
 * `samples`. `memory` is zeroed and aligned. Writes a row of `contexts` for each 20 ticks, and a
 * row of `onsets` for each tick that it lists in `onset_ticks`, which is at most every second one.
 * Returns the number of those. */
int32_t treadle_find_step_features(void *memory, const treadle_floor *floor, double rate_hz,
                                   const float *samples, int32_t frames, float *contexts,
                                   float *onsets, int32_t *onset_ticks);
/* python: end */

enum { BAND_GROUPS = 4 };

/* Holds the analysers and the running levels from which the classifier's features are computed. */
typedef struct step_features {
    band_powers powers;
    harmonicity pitch;
    arrivals arrivals;
    /* The mean, noise floor and held peaks of earlier sound. They lag by 40 ms, so that they leave
     * out the onset that is being judged. */
    tick_powers mean;
    float noise[POWER_BANDS], held[POWER_BANDS];
    float smoothed[POWER_BANDS], long_peak; /* the loudest tick of the last few seconds */
    float periodicity[PERIODICITY_FEATURES];
    float group_peaks[BAND_GROUPS];
    int32_t ticks_since_rise, ticks_since_onset_features;
} step_features;

/* [control] Allocates the analysers' memory from the arena and prepares them. With a NULL `self` it
 * only measures. */
void step_features_lay_out(step_features *self, const treadle_floor *floor, double rate_hz,
                           int32_t simd, arena *memory);

/* The rest are [audio]. Samples are given to `powers`, with band_powers_listen. */

/* Analyses the tick that has just ended, and notes whether any part of the spectrum has risen. */
void step_features_end_tick(step_features *self);

/* Returns whether a context frame of 20 ticks has just ended. */
static inline bool context_features_are_due(const step_features *self) {
    return self->powers.ticks % STEP_CONTEXT_TICKS == 0;
}

/* Writes the row of context features for the frame that has just ended, and updates the running
 * levels. */
void write_context_features(step_features *self, float *features);

/* Returns whether a row of onset features is due, as it is every second tick after a rise. `wanted`
 * asks for one though nothing has risen. */
bool onset_features_are_due(const step_features *self, bool wanted);
/* Writes the row of onset features, which describes the last 64 ticks. */
void write_onset_features(step_features *self, float *features);

#endif
