/* Runs a `process` method that Numba compiled, and gives it a block as plain arrays. */
#ifndef TREADLE_NUMBA_ADAPTER_H
#define TREADLE_NUMBA_ADAPTER_H

#include "treadle_plugin.h"

/* python: begin */
/* The number of distinct notes: 128 keys on each of 16 MIDI channels. */
enum { TREADLE_NUMBA_NOTE_INDICES = 2048 };

/* Holds one item of `block.notes`: the start or the release of a note. */
typedef struct treadle_numba_note {
    int32_t offset; /* the frame within the block */
    int32_t key;
    int32_t channel;
    float velocity; /* up to 1; 0 is a release */
} treadle_numba_note;

/* Mirrors the start of Numba's record of an exception, which is a constant in the compiled code. */
typedef struct treadle_numba_exception {
    const char *pickled;
    int32_t pickled_bytes;
} treadle_numba_exception;

/* Holds all that passes between Python, the adapter and the compiled code. It is the plugin's
 * config, and compiled code sees it as both `self` and `block` (user_plugins/numba/abi.py). */
typedef struct treadle_numba_call {
    /* Python sets these. `process` returns a status above 0 for a fault, and may set `raised`. */
    int32_t (*process)(void **result, treadle_numba_exception **raised, void *self, void *block);
    const void *starting_fields;
    size_t field_bytes;
    int64_t trigger_count;
    float *inputs, *outputs, *triggers; /* rows of `frames` samples */
    treadle_numba_note *notes;          /* room for every event and every held note */

    /* The adapter sets these for the compiled code. */
    void *fields;
    const treadle_parameter *parameters;
    const treadle_event *events;
    double rate_hz;
    uint64_t seed, random_counter;
    int64_t input_channels, channels, first_frame, frames, event_count, note_count;

    /* Python reads these. Once `fault` is set, `process` is not called again. */
    treadle_numba_exception *raised;
    int32_t fault;

    uint8_t held[TREADLE_NUMBA_NOTE_INDICES]; /* whether each note is on, by its index */
} treadle_numba_call;
/* python: end */

#endif
