/* Measures how sounds cross the floor: how much later, and how much softer, each of the first four
 * microphones hears a rise than the others.
 *
 * A foot that reaches one microphone early is also much louder there. A loudspeaker beyond the
 * floor is not, and all its sounds cross the floor in the same way. */
#ifndef TREADLE_ARRIVALS_H
#define TREADLE_ARRIVALS_H

#include "kernels/ground_force/classifier/band_powers.h"

enum { ARRIVAL_MICS = 4, ARRIVAL_DELAYS = 12, ARRIVAL_FEATURES = 10 };
enum { ARRIVAL_CELLS = ARRIVAL_MICS * ARRIVAL_MICS * ARRIVAL_DELAYS };

/* Holds the cross-correlation of the microphones' rises: for each earlier microphone, later
 * microphone and delay in ticks, the summed product of their rises. */
typedef struct cross_correlation {
    float products[ARRIVAL_CELLS];
    float fall_by_delay, delay_squared; /* sums for the slope of level against delay */
} cross_correlation;

/* Holds each microphone's latest rises and levels, and their cross-correlations over two spans of
 * time. */
typedef struct arrivals {
    float rises[ARRIVAL_MICS][ARRIVAL_DELAYS], levels[ARRIVAL_MICS][ARRIVAL_DELAYS];
    float peaks[ARRIVAL_MICS];
    /* Those of the last 16 ms, those waiting to join `usual`, and those of the last seconds. */
    cross_correlation recent, pending[2], usual;
    float width_ticks; /* the time that sound takes across the microphones */
    int32_t mic_count;
} arrivals;

/* [control] Takes the number of microphones and their spacing from the floor. */
void arrivals_prepare(arrivals *self, const treadle_floor *floor);

/* The rest are [audio]. */

/* Adds a tick's rises of power to the recent cross-correlation. */
void arrivals_end_tick(arrivals *self, const tick_powers *tick);
/* Queues the recent cross-correlation, which joins the usual one 40 ms later. Call it every
 * 20 ms. */
void arrivals_remember(arrivals *self);
/* Writes the features that describe the recent and the usual cross-correlation, and how alike they
 * are. They are all 0 with one microphone. */
void arrivals_describe(const arrivals *self, float features[ARRIVAL_FEATURES]);

#endif
