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

/* Returns how many of `count` items lie before the ring's end. */
static inline uint32_t ring_unbroken(const ring *queue, uint32_t position, uint32_t count) {
    const uint32_t to_end = queue->capacity - (position & (queue->capacity - 1));
    return count < to_end ? count : to_end;
}

/* [writer] Adds all of the items, or returns false and adds none. */
static inline bool ring_write(ring *queue, const void *items, uint32_t count) {
    uint32_t written = atomic_load_explicit(&queue->written, memory_order_relaxed);
    uint32_t read = atomic_load_explicit(&queue->read, memory_order_acquire);
    if (queue->capacity - (written - read) < count) return false;
    const size_t first_bytes = ring_unbroken(queue, written, count) * queue->item_bytes;
    memcpy(ring_slot(queue, written), items, first_bytes);
    memcpy(queue->items, (const char *)items + first_bytes,
           count * queue->item_bytes - first_bytes);
    atomic_store_explicit(&queue->written, written + count, memory_order_release);
    return true;
}

/* [reader] Returns the oldest item, which stays until ring_advance, or NULL. */
static inline const void *ring_peek(ring *queue) {
    uint32_t read = atomic_load_explicit(&queue->read, memory_order_relaxed);
    if (read == atomic_load_explicit(&queue->written, memory_order_acquire)) return NULL;
    return ring_slot(queue, read);
}

/* [reader] Drops the oldest item. */
static inline void ring_advance(ring *queue) {
    uint32_t read = atomic_load_explicit(&queue->read, memory_order_relaxed);
    atomic_store_explicit(&queue->read, read + 1, memory_order_release);
}

/* [reader] Takes up to `limit` items, and returns how many it took. */
static inline uint32_t ring_read(ring *queue, void *items, uint32_t limit) {
    const uint32_t read = atomic_load_explicit(&queue->read, memory_order_relaxed);
    const uint32_t held = atomic_load_explicit(&queue->written, memory_order_acquire) - read;
    const uint32_t count = held < limit ? held : limit;
    if (!count) return 0;
    const size_t first_bytes = ring_unbroken(queue, read, count) * queue->item_bytes;
    memcpy(items, ring_slot(queue, read), first_bytes);
    memcpy((char *)items + first_bytes, queue->items, count * queue->item_bytes - first_bytes);
    atomic_store_explicit(&queue->read, read + count, memory_order_release);
    return count;
}

#endif
