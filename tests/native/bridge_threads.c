/* Exercises the rings to a helper process under ThreadSanitizer, with a thread in the helper's
 * place. The helper negates a count, and now and then falls behind, so that gaps are played too. */
#include <assert.h>
#include <pthread.h>
#include <unistd.h>

#include "engine/platform.h"
#include "kernels/hosting/bridge.h"

enum { BLOCK = 32, LATENCY = 4 * BLOCK, RING = 32 * BLOCK, PERIOD = 48, FRAMES = 600 * PERIOD };
enum { NAP_NS = 50000, LONG_NAP_NS = 40 * NAP_NS, LATE_EVERY = 100 * BLOCK, TIMEOUT_S = 120 };

extern const treadle_plugin treadle_bridge;

static treadle_bridge_counters counters;
static float sent[RING], returned[RING];

/* Returns one end of the bridge. Both ends use the same rings and counters. */
static treadle_bridge_end new_end(void) {
    return (treadle_bridge_end){.counters = &counters, .sent = sent, .returned = returned,
                                .sent_channels = 1, .returned_channels = 1, .ring_frames = RING,
                                .block_frames = BLOCK, .latency_frames = LATENCY, .doorbell = -1,
                                .poll_ns = NAP_NS};
}

/* Plays the helper: takes each block, checks the count in it, and returns it negated. */
static void *run_helper(void *unused) {
    treadle_bridge_end end = new_end();
    float block[BLOCK];
    for (int frame = 0; frame < FRAMES; frame += BLOCK) {
        treadle_bridge_read(&end, block);
        for (int i = 0; i < BLOCK; i++) {
            assert(block[i] == (float)(frame + i));
            block[i] = -block[i];
        }
        if (frame % LATE_EVERY == 0) sleep_ns(LONG_NAP_NS);
        treadle_bridge_write(&end, block);
    }
    return unused;
}

/* Waits until the helper has returned `frame` frames, without ordering any memory.
 *
 * The real audio thread never waits, so a helper that stalls for a whole ring does read samples
 * that are being replaced; its answer is then too late to be played. This keeps that harmless race
 * out of the run. */
static void wait_until_returned(int64_t frame) {
    while (__atomic_load_n(&counters.returned_frames, __ATOMIC_RELAXED) < frame) sleep_ns(NAP_NS);
}

/* Plays the audio thread, and checks that the helper's answers come back on their frames. */
int main(void) {
    alarm(TIMEOUT_S);
    treadle_bridge_end end = new_end();
    const treadle_setup setup = {.input_count = 1, .output_count = 1, .config = &end};
    static _Alignas(64) char state[256];
    assert(treadle_bridge.state_bytes(&setup) <= sizeof state);
    treadle_bridge.prepare(state, &setup);
    pthread_t helper;
    pthread_create(&helper, NULL, run_helper, NULL);
    float input[PERIOD], output[PERIOD];
    treadle_block block = {.frames = PERIOD, .input_count = 1, .output_count = 1,
                           .inputs = (const float *[]){input}, .outputs = (float *[]){output}};
    int exact_frames = 0;
    for (int frame = 0; frame < FRAMES; frame += PERIOD) {
        /* The first half may run ahead of the helper, and the second half is always in time. */
        wait_until_returned(frame < FRAMES / 2 ? frame - RING / 4 : frame + PERIOD - LATENCY);
        for (int i = 0; i < PERIOD; i++) input[i] = (float)(frame + i);
        treadle_bridge.process(state, &block);
        for (int i = 0; i < PERIOD; i++) exact_frames += output[i] == (float)(LATENCY - frame - i);
    }
    pthread_join(helper, NULL);
    assert(exact_frames >= FRAMES / 2 - RING);
    return 0;
}
