/* Measures how sounds cross the board: how much later, and how much softer, each of the first four
 * microphones hears a rise than the others.
 *
 * A foot that reaches one microphone early is also much louder there. A loudspeaker beyond the
 * board is not, and all its sounds cross the board in the same way. */
#ifndef TREADLE_ARRIVALS_H
#define TREADLE_ARRIVALS_H

#include "kernels/ground_force/classifier/band_powers.h"

enum { ARRIVAL_MICS = 4, ARRIVAL_DELAYS = 12, ARRIVAL_FEATURES = 10 };
enum { ARRIVAL_CELLS = ARRIVAL_MICS * ARRIVAL_MICS * ARRIVAL_DELAYS };

/* For each earlier microphone, later microphone and delay in ticks, the product of their rises. */
typedef struct crossing {
    float products[ARRIVAL_CELLS];
    float fall_by_delay, delay_squared; /* sums for the slope of level against delay */
} crossing;

typedef struct arrivals {
    float rises[ARRIVAL_MICS][ARRIVAL_DELAYS], levels[ARRIVAL_MICS][ARRIVAL_DELAYS];
    float peaks[ARRIVAL_MICS];
    crossing recent, pending[2], usual; /* of 16 ms, on their way, and of the last seconds */
    float width_ticks;                  /* the time that sound takes across the microphones */
    int32_t mic_count;
} arrivals;

/* [control] */
void arrivals_prepare(arrivals *self, const treadle_floor *floor);

/* The rest are [audio]. */

void arrivals_end_tick(arrivals *self, const tick_powers *tick);
/* Call every 20 ms, to add the recent crossings to the usual ones 40 ms later. */
void arrivals_remember(arrivals *self);
void arrivals_describe(const arrivals *self, float features[ARRIVAL_FEATURES]);

#endif
