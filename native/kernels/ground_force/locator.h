/* Finds where on the floor a step fell, from when and how loudly each microphone heard it. */
#ifndef TREADLE_LOCATOR_H
#define TREADLE_LOCATOR_H

#include "kernels/ground_force/floor.h"
#include "kernels/ground_force/microphones/mic_gate.h"
#include "treadle_plugin.h"

/* Bins last a quarter of a millisecond, in which sound travels 9 cm. */
enum { LOCATOR_SPAN = 112, LOCATOR_RING = 512, LOCATOR_SIDE = 25 };
enum { LOCATOR_SPOTS = LOCATOR_SIDE * LOCATOR_SIDE };

typedef struct mic_trace {
    bands bins[LOCATOR_RING], sum;
    float travel_bins[LOCATOR_SPOTS], log_spreading[LOCATOR_SPOTS];
} mic_trace;

typedef struct locator {
    const treadle_floor *floor;
    int32_t bin_frames, wait_frames, longest_lag;
    int64_t due_frame, heard_frame; /* when to call locator_search, and where its window ends */
    mic_trace traces[TREADLE_FLOOR_MICS];
} locator;

/* [control] */
void locator_prepare(locator *self, const treadle_floor *floor, double rate_hz);

/* The rest are [audio]. */

/* At most 64 frames, which may run ahead of the frame at which the others are called. */
void locator_listen(locator *self, int32_t mic, const bands *powers, int64_t first_frame,
                    int32_t frames);
/* Emits a first guess from each microphone's power, and sets due_frame. The step's onset lies
 * `late_frames` before this frame. */
void locator_guess(locator *self, const float *powers, int32_t late_frames, treadle_block *block,
                   int32_t offset);
/* Emits the place, unless too few microphones heard the step to better the guess. */
void locator_search(const locator *self, const mic_gate *gates, treadle_block *block,
                    int32_t offset);

#endif
