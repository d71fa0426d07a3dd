/* The bridge kernel: sends a node's inputs and parameters to a helper process, and plays what comes
 * back. Live, the audio thread only reads and writes memory, and the helper polls for work.
 * Offline, each waits for the other, so no block is ever missed. */
#include "kernels/hosting/bridge.h"

#include <stdbool.h>
#include <string.h>

#define LOAD(counter) __atomic_load_n(&(counter), __ATOMIC_ACQUIRE)
#define STORE(counter, value) __atomic_store_n(&(counter), value, __ATOMIC_RELEASE)

#ifdef _WIN32 /* Python refuses to start a helper there */
static bool ring_and_wait(int doorbell, int timeout_ms) { return (void)doorbell, !timeout_ms; }
static void sleep_for(int32_t duration_ns) { (void)duration_ns; }
#else
#include <errno.h>
#include <poll.h>
#include <time.h>
#include <unistd.h>

/* Wakes the other process and waits for its answer. Returns false if it has gone or timed out. */
static bool ring_and_wait(int doorbell, int timeout_ms) {
    char byte = 0;
    if (write(doorbell, &byte, 1) != 1) return false;
    int ready;
    do ready = poll(&(struct pollfd){.fd = doorbell, .events = POLLIN}, 1, timeout_ms);
    while (ready < 0 && errno == EINTR);
    return ready > 0 && read(doorbell, &byte, 1) == 1;
}

static void sleep_for(int32_t duration_ns) { nanosleep(&(struct timespec){0, duration_ns}, NULL); }
#endif

/* A gap would click, so the sound dies away from its last sample and fades back in. */
static const float FADE_PER_FRAME = 1.0f / 128.0f;

/* Holds the kernel's state: its end of the bridge, and the fade that hides a gap. */
typedef struct bridge {
    treadle_bridge_end *end;
    int64_t first_valid_frame;
    float gap_fraction;
    float last[];
} bridge;

/* Returns where a frame lies in the ring that goes to the helper. */
static float *sent_at(const treadle_bridge_end *end, int64_t frame) {
    return end->sent + (frame & (end->ring_frames - 1)) * end->sent_channels;
}

/* Returns where a frame lies in the ring that comes back from the helper. */
static float *returned_at(const treadle_bridge_end *end, int64_t frame) {
    return end->returned + (frame & (end->ring_frames - 1)) * end->returned_channels;
}

static size_t state_bytes(const treadle_setup *setup) {
    return sizeof(bridge) + (size_t)setup->output_count * sizeof(float);
}

static void prepare(void *state, const treadle_setup *setup) {
    bridge *self = state;
    self->end = (treadle_bridge_end *)setup->config;
    self->end->counters->seed = setup->seed;
}

/* Discards the audio that is on its way, so that what caused a fault is not played. */
static void reset(void *state) {
    bridge *self = state;
    self->first_valid_frame = self->end->counters->sent_frames;
    memset(self->last, 0, (size_t)self->end->returned_channels * sizeof(float));
}

/* Interleaves a block's inputs and parameters into the ring that goes to the helper. */
static void send_block(treadle_bridge_end *end, const treadle_block *block) {
    const int64_t first = end->counters->sent_frames;
    for (int32_t channel = 0; channel < end->sent_channels; channel++) {
        const int32_t parameter = channel - block->input_count;
        const float *from =
            parameter < 0 ? block->inputs[channel] : block->parameters[parameter].values;
        for (int32_t i = 0; i < block->frames; i++) sent_at(end, first + i)[channel] = from[i];
    }
    STORE(end->counters->sent_frames, first + block->frames);
}

static void process(void *state, treadle_block *block) {
    bridge *self = state;
    treadle_bridge_end *end = self->end;
    const int64_t first = end->counters->sent_frames - end->latency_frames;
    send_block(end, block);
    while (end->doorbell >= 0 && !end->timed_out &&
           LOAD(end->counters->returned_frames) < first + block->frames)
        end->timed_out = !ring_and_wait(end->doorbell, end->timeout_ms);
    const int64_t ready = LOAD(end->counters->returned_frames);
    for (int32_t i = 0; i < block->frames; i++) {
        const bool valid = first + i >= self->first_valid_frame;
        const bool late = valid && first + i >= ready;
        if (late) {
            end->was_late = 1;
            self->gap_fraction = 1.0f;
        } else if (self->gap_fraction > 0.0f) {
            self->gap_fraction -= FADE_PER_FRAME;
        }
        for (int32_t channel = 0; channel < block->output_count; channel++) {
            const float fresh = valid && !late ? returned_at(end, first + i)[channel] : 0.0f;
            const float held = self->last[channel] * (1.0f - FADE_PER_FRAME);
            block->outputs[channel][i] = fresh + self->gap_fraction * (held - fresh);
            self->last[channel] = block->outputs[channel][i];
        }
    }
}

int32_t treadle_bridge_read(treadle_bridge_end *end, float *block) {
    int64_t next = end->counters->returned_frames, sent;
    while ((sent = LOAD(end->counters->sent_frames)) < next + end->block_frames) {
        if (end->doorbell < 0) sleep_for(end->poll_ns);
        else if (!ring_and_wait(end->doorbell, -1)) return 0;
    }
    if (sent - next > end->ring_frames / 2) { /* too far behind to catch up */
        next = (sent - end->latency_frames) / end->block_frames * end->block_frames;
        STORE(end->counters->returned_frames, next);
    }
    memcpy(block, sent_at(end, next),
           sizeof(float) * (size_t)(end->block_frames * end->sent_channels));
    return 1;
}

void treadle_bridge_write(treadle_bridge_end *end, const float *block) {
    const int64_t next = end->counters->returned_frames;
    memcpy(returned_at(end, next), block,
           sizeof(float) * (size_t)(end->block_frames * end->returned_channels));
    STORE(end->counters->returned_frames, next + end->block_frames);
}

/* Each node takes a copy and fills in its own parameter names. */
const treadle_plugin treadle_bridge = {
    TREADLE_ABI_VERSION, NULL, NULL, state_bytes, prepare, reset, process};
