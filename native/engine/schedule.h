/* Commands that wait for their frame: a binary heap that keeps the order of arrival on ties. */
#ifndef TREADLE_SCHEDULE_H
#define TREADLE_SCHEDULE_H

#include "engine/engine.h"

/* Python keeps to its own capacity, so the rest is always there for MIDI. */
enum { SCHEDULE_SLOTS = TREADLE_SCHEDULE_CAPACITY + TREADLE_MIDI_RING_CAPACITY };

typedef struct scheduled {
    treadle_command command;
    uint64_t arrival;
} scheduled;

typedef struct schedule {
    scheduled heap[SCHEDULE_SLOTS];
    int32_t count;
    uint64_t arrivals;
} schedule;

static inline bool comes_before(const scheduled *a, const scheduled *b) {
    if (a->command.frame != b->command.frame) return a->command.frame < b->command.frame;
    return a->arrival < b->arrival;
}

static inline bool schedule_add(schedule *queue, const treadle_command *command) {
    if (queue->count == SCHEDULE_SLOTS) return false;
    scheduled added = {*command, queue->arrivals++};
    int32_t slot = queue->count++;
    for (; slot > 0 && comes_before(&added, &queue->heap[(slot - 1) / 2]); slot = (slot - 1) / 2)
        queue->heap[slot] = queue->heap[(slot - 1) / 2];
    queue->heap[slot] = added;
    return true;
}

static inline const treadle_command *schedule_first(const schedule *queue) {
    return queue->count ? &queue->heap[0].command : NULL;
}

static inline void schedule_drop_first(schedule *queue) {
    scheduled moved = queue->heap[--queue->count];
    int32_t slot = 0;
    for (int32_t child = 1; child < queue->count; slot = child, child = 2 * slot + 1) {
        if (child + 1 < queue->count && comes_before(&queue->heap[child + 1], &queue->heap[child]))
            child++;
        if (!comes_before(&queue->heap[child], &moved)) break;
        queue->heap[slot] = queue->heap[child];
    }
    queue->heap[slot] = moved;
}

#endif
