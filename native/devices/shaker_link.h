/* Carries the shaker's signal to a second sound card, which has a clock and a thread of its own.
 * Neither thread ever waits for the other. */
#ifndef TREADLE_SHAKER_LINK_H
#define TREADLE_SHAKER_LINK_H

#include "engine/engine.h"

/* python: begin */
typedef struct treadle_shaker_link treadle_shaker_link;

/* Describes the two sound cards that a shaker link joins. */
typedef struct treadle_shaker_link_setup {
    double main_rate_hz, rate_hz; /* as the two cards state them */
    /* The second card's frames are interleaved. The signal is on a range of channels, from 0. */
    int32_t channels, first_channel, last_channel;
    uint64_t (*clock_ns)(void); /* reads the time; NULL for the system's clock */
} treadle_shaker_link_setup;

/* Reports a shaker link's counts, delay and drift. A delay runs from a sample's place in the main
 * card's callbacks to its place in the second's. */
typedef struct treadle_shaker_link_status {
    uint64_t periods, dropouts;
    double delay_s, target_delay_s;
    double drift_ppm; /* positive if the second card runs fast */
    bool playing, silent;
} treadle_shaker_link_status;

/* [control] Returns the size of a link, in bytes. */
size_t treadle_shaker_link_bytes(void);
/* [control] Initialises a link in zeroed memory, and returns the sink to which the engine is to
 * write the shaker's signal. */
const treadle_shaker_sink *treadle_shaker_link_init(treadle_shaker_link *link,
                                                    const treadle_shaker_link_setup *setup);
/* [control] Copies the link's current counts, delay and drift into `status`. */
void treadle_shaker_link_read_status(const treadle_shaker_link *link,
                                     treadle_shaker_link_status *status);
/* [control] Tells the link that the second card has been silent, so that the next stream fades in.
 * Call it only while no stream calls the link. */
void treadle_shaker_link_report_gap(treadle_shaker_link *link);
/* [control] Fades the link to silence for good. That does not count as a dropout. */
void treadle_shaker_link_end(treadle_shaker_link *link);
/* [the second card's thread] Fills one period of the second card with the shaker's signal. It is a
 * PaStreamCallback whose user data is the link. */
int treadle_shaker_link_callback(const void *input, void *output, unsigned long frames,
                                 const void *times, unsigned long status_flags, void *link);
/* python: end */

#endif
