/* Holds the commands that wait for their frame, in a binary heap that keeps ties in order. */
#ifndef TREADLE_SCHEDULE_H
#define TREADLE_SCHEDULE_H

#include "engine/engine.h"

/* Python keeps to its own capacity, so the rest is always there for MIDI. */
enum { SCHEDULE_SLOTS = TREADLE_SCHEDULE_CAPACITY + TREADLE_MIDI_RING_CAPACITY };

typedef struct scheduled {
    int64_t frame;
    uint64_t arrival;
    treadle_command command;
} scheduled;

typedef struct schedule {
    scheduled heap[SCHEDULE_SLOTS];
    int32_t count;
    uint64_t arrivals;
} schedule;

static inline bool comes_before(const scheduled *a, const scheduled *b) {
    return a->frame != b->frame ? a->frame < b->frame : a->arrival < b->arrival;
}

/* Adds a command, or returns false if the heap is full. */
static inline bool schedule_add(schedule *queue, int64_t frame, const treadle_command *command) {
    if (queue->count == SCHEDULE_SLOTS) return false;
    scheduled added = {frame, queue->arrivals++, *command};
    int32_t slot = queue->count++;
    for (; slot > 0 && comes_before(&added, &queue->heap[(slot - 1) / 2]); slot = (slot - 1) / 2)
        queue->heap[slot] = queue->heap[(slot - 1) / 2];
    queue->heap[slot] = added;
    return true;
}

/* Returns the earliest command, or NULL. */
static inline const scheduled *schedule_first(const schedule *queue) {
    return queue->count ? &queue->heap[0] : NULL;
}

/* Puts `moved` at `slot` or below it, where it belongs. */
static inline void schedule_sift_down(schedule *queue, int32_t slot, scheduled moved) {
    for (int32_t child; (child = 2 * slot + 1) < queue->count; slot = child) {
        if (child + 1 < queue->count && comes_before(&queue->heap[child + 1], &queue->heap[child]))
            child++;
        if (!comes_before(&queue->heap[child], &moved)) break;
        queue->heap[slot] = queue->heap[child];
    }
    queue->heap[slot] = moved;
}

static inline void schedule_drop_first(schedule *queue) {
    queue->count--;
    schedule_sift_down(queue, 0, queue->heap[queue->count]);
}

/* Makes a heap again after entries have been removed or given other frames. */
static inline void schedule_reorder(schedule *queue) {
    for (int32_t slot = queue->count / 2 - 1; slot >= 0; slot--)
        schedule_sift_down(queue, slot, queue->heap[slot]);
}

#endif
