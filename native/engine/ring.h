/* A wait-free queue of equal items, for one writing and one reading thread. */
#ifndef TREADLE_RING_H
#define TREADLE_RING_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

typedef struct ring {
    char *items;
    size_t item_bytes;
    uint32_t capacity; /* a power of two, so that the counters may wrap */
    _Alignas(64) _Atomic uint32_t written;
    _Alignas(64) _Atomic uint32_t read;
} ring;

static inline void ring_init(ring *queue, void *items, size_t item_bytes, uint32_t capacity) {
    queue->items = items;
    queue->item_bytes = item_bytes;
    queue->capacity = capacity;
    atomic_init(&queue->written, 0);
    atomic_init(&queue->read, 0);
}

static inline void *ring_slot(const ring *queue, uint32_t position) {
    return queue->items + (position & (queue->capacity - 1)) * queue->item_bytes;
}

/* [writer] All of the items or none. */
static inline bool ring_write(ring *queue, const void *items, uint32_t count) {
    uint32_t written = atomic_load_explicit(&queue->written, memory_order_relaxed);
    uint32_t read = atomic_load_explicit(&queue->read, memory_order_acquire);
    if (queue->capacity - (written - read) < count) return false;
    for (uint32_t i = 0; i < count; i++)
        memcpy(ring_slot(queue, written + i), (const char *)items + i * queue->item_bytes,
               queue->item_bytes);
    atomic_store_explicit(&queue->written, written + count, memory_order_release);
    return true;
}

/* [reader] The oldest item, which stays until ring_advance, or NULL. */
static inline const void *ring_peek(ring *queue) {
    uint32_t read = atomic_load_explicit(&queue->read, memory_order_relaxed);
    if (read == atomic_load_explicit(&queue->written, memory_order_acquire)) return NULL;
    return ring_slot(queue, read);
}

/* [reader] */
static inline void ring_advance(ring *queue) {
    uint32_t read = atomic_load_explicit(&queue->read, memory_order_relaxed);
    atomic_store_explicit(&queue->read, read + 1, memory_order_release);
}

/* [reader] Returns how many items it took. */
static inline uint32_t ring_read(ring *queue, void *items, uint32_t most) {
    uint32_t count = 0;
    for (const void *item; count < most && (item = ring_peek(queue)); ring_advance(queue))
        memcpy((char *)items + count++ * queue->item_bytes, item, queue->item_bytes);
    return count;
}

#endif
