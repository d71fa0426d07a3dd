/* Finds where on the floor a step fell, from when and how loudly each microphone heard it. */
#ifndef TREADLE_LOCATOR_H
#define TREADLE_LOCATOR_H

#include "kernels/ground_force/floor.h"
#include "kernels/ground_force/microphones/mic_gate.h"
#include "treadle_plugin.h"

/* Power is kept in time bins of a quarter of a millisecond, in which sound travels 9 cm. A search
 * compares LOCATOR_SPAN bins, and scores the spots of a square grid with LOCATOR_SIDE to a side. */
enum { LOCATOR_SPAN = 112, LOCATOR_RING = 512, LOCATOR_SIDE = 25 };
enum { LOCATOR_SPOTS = LOCATOR_SIDE * LOCATOR_SIDE };

/* Holds one microphone's recent power by time bin, and the delay and the loss of level from each
 * spot to it. */
typedef struct mic_trace {
    bands bins[LOCATOR_RING], sum;
    float travel_bins[LOCATOR_SPOTS], log_spreading[LOCATOR_SPOTS];
} mic_trace;

/* Holds the state that locates steps: every microphone's trace, and the time of the next search. */
typedef struct locator {
    const treadle_floor *floor;
    int32_t bin_frames, wait_frames, max_lag;
    int64_t due_frame, heard_frame; /* when to call locator_search, and where its window ends */
    mic_trace traces[TREADLE_FLOOR_MICS];
} locator;

/* [control] Computes the delay and the loss of level from each spot of the floor to each
 * microphone. */
void locator_prepare(locator *self, const treadle_floor *floor, double rate_hz);

/* The rest are [audio]. */

/* Adds a microphone's band powers to its trace. It takes at most 64 frames, which may run ahead of
 * the frame at which the other functions are called. */
void locator_listen(locator *self, int32_t mic, const bands *powers, int64_t first_frame,
                    int32_t frames);
/* Emits a first guess of a new step's place from each microphone's power, and sets due_frame. The
 * step's onset lies `late_frames` before this frame. */
void locator_guess(locator *self, const float *powers, int32_t late_frames, treadle_block *block,
                   int32_t offset);
/* Finds the step's place from its times of arrival and emits it, unless too few microphones heard
 * the step to better the first guess. */
void locator_search(const locator *self, const mic_gate *gates, treadle_block *block,
                    int32_t offset);

#endif
