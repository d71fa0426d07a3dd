/* Carries audio to a helper process and back, a fixed number of frames late. */
#ifndef TREADLE_BRIDGE_H
#define TREADLE_BRIDGE_H

#include "treadle_plugin.h"

/* python: begin */
/* Describes the bridge as one process sees it. Each process has its own: only the rings and the
 * counters are in shared memory. */
typedef struct treadle_bridge_end {
    struct treadle_bridge_counters *counters;
    float *sent, *returned; /* rings of interleaved frames */
    int32_t sent_channels;  /* the inputs, then the parameters */
    int32_t returned_channels;
    int32_t ring_frames;    /* a power of two, and a multiple of block_frames */
    int32_t block_frames, latency_frames;
    int32_t doorbell;       /* offline, a socket on which each side waits for the other; live, -1 */
    int32_t timeout_ms;    /* offline: how long a block may take */
    int32_t poll_ns;         /* live: how long the helper sleeps when it has nothing to do */
    int32_t was_late, timed_out;
} treadle_bridge_end;

/* Holds how many frames have gone each way, and the node's seed, in shared memory. */
typedef struct treadle_bridge_counters {
    int64_t sent_frames, returned_frames; /* atomic */
    uint64_t seed;
} treadle_bridge_counters;

/* [helper] Waits for the next block of inputs and parameters, and copies it into `block`. Returns 0
 * when Treadle has gone. */
int32_t treadle_bridge_read(treadle_bridge_end *end, float *block);
/* [helper] Sends a block of output back to Treadle. */
void treadle_bridge_write(treadle_bridge_end *end, const float *block);
/* python: end */

#endif
