/* Makes a stream of grains, a tick ahead. Its ticks count from its own start, so it begins on any
 * sample and does not depend on the block size.
 *
 * Identical grains add up to (sum of w)^2 times the source's power, and unrelated ones to the sum
 * of w^2. The stream measures where between the two its grains lie (their coherence), and divides
 * each frame by the root of that mixture. */
#ifndef TREADLE_GRANULATOR_STREAM_H
#define TREADLE_GRANULATOR_STREAM_H

#include "dsp/random.h"
#include "kernels/granulator/tape.h"

/* Holds the Granulator's parameters for one tick of a stream, with times in frames. */
typedef struct grain_settings {
    double rate_hz, position, spread_frames, speed, length_frames, overlap, jitter;
    float semitones, spread_semitones, width;
} grain_settings;

/* Holds one grain's read position, its place in its window, its pitch and its pan. */
typedef struct grain {
    int64_t position, step; /* in frames of the tape, with 32 bits of fraction */
    double place;           /* in the window: below -1 while it waits, and over at 1 */
    float place_step, detune_semitones, pan;
    /* These say what it reads, as tune() works them out. */
    const float *samples;
    uint32_t sample_step, shift;
} grain;

/* Holds the grains of one note, and the stereo tick that was last made from them. */
typedef struct grain_stream {
    float left[GRAIN_TICK_FRAMES], right[GRAIN_TICK_FRAMES];
    random_stream rng;
    bool begun;
    double travelled_frames;
    double hops_to_next;
    float semitones;
    grain_overlaps overlaps;
    grain_levelling levelling;
    int32_t count;
    grain grains[MAX_GRAINS];
} grain_stream;

/* Holds the scratch memory that streams share. */
typedef struct grain_scratch {
    grain_sums sums;
    grain_pieces pieces;
} grain_scratch;

/* [audio] Starts a stream afresh, with no grains. */
void stream_start(grain_stream *self, random_stream rng);
/* [audio] Renders the stream's next tick into its `left` and `right`. `now` counts the frames that
 * a ring had recorded when the tick begins. */
void stream_tick(grain_stream *self, const tape *source, const grain_settings *settings,
                 int64_t now, grain_scratch *scratch);

#endif
