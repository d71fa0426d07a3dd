/* Carries the shaker's signal to a second sound card, which has a clock and a thread of its own.
 * Neither thread ever waits for the other. */
#ifndef TREADLE_SHAKER_LINK_H
#define TREADLE_SHAKER_LINK_H

#include "engine/engine.h"

/* python: begin */
typedef struct treadle_shaker_link treadle_shaker_link;

typedef struct treadle_shaker_link_setup {
    double main_rate_hz, rate_hz; /* as the two cards state them */
    /* The second card's frames are interleaved. The signal is on a range of channels, from 0. */
    int32_t channels, first_channel, last_channel;
    uint64_t (*clock_ns)(void); /* NULL for the system's */
} treadle_shaker_link_setup;

/* A delay runs from a sample's place in the main card's callbacks to its place in the second's. */
typedef struct treadle_shaker_link_status {
    uint64_t periods, dropouts;
    double delay_s, target_delay_s;
    double drift_ppm; /* positive if the second card runs fast */
    bool playing, silent;
} treadle_shaker_link_status;

/* [control] */
size_t treadle_shaker_link_bytes(void);
/* The memory must be zeroed. Returns what the engine is to write to. */
const treadle_shaker_sink *treadle_shaker_link_init(treadle_shaker_link *link,
                                                    const treadle_shaker_link_setup *setup);
void treadle_shaker_link_read_status(const treadle_shaker_link *link,
                                     treadle_shaker_link_status *status);
/* While no stream calls the link: the card has been silent, so the next one ramps in. */
void treadle_shaker_link_note_gap(treadle_shaker_link *link);
/* Ramps to silence for good, which is not a dropout. */
void treadle_shaker_link_end(treadle_shaker_link *link);
/* [the second card's thread] A PaStreamCallback whose user data is the link. */
int treadle_shaker_link_callback(const void *input, void *output, unsigned long frames,
                                 const void *times, unsigned long status_flags, void *link);
/* python: end */

#endif
