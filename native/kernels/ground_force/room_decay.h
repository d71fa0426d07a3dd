/* Predicts how loud the room's reverberation can still be, so that an echo is not taken for a foot.
 *
 * Reverberation never grows. The prediction is the peak of the last 26 ms, lowered at the room's
 * rate of decay, which is learned from the tails of the steps. */
#ifndef TREADLE_ROOM_DECAY_H
#define TREADLE_ROOM_DECAY_H

#include <stdbool.h>

#include "dsp/units.h"

enum { DECAY_TICKS = 64, DECAY_WINDOW_TICKS = 22, DECAY_GUARD_TICKS = 4 };

/* Holds the recent peaks of power, the room's learned rate of decay, and the power that these
 * predict. */
typedef struct room_decay {
    float peaks[DECAY_TICKS]; /* the power's peak in each of the latest ticks */
    float predicted, db_per_tick, retention;
    uint32_t ticks;
} room_decay;

/* Sets the room's rate of decay, within the range of real rooms. */
static inline void decay_set_rate(room_decay *self, float db_per_tick) {
    /* The limits are decay times of 2 s and 0.2 s. To be safe, the prediction falls more slowly
     * than the tail. */
    const float MIN_DB_PER_TICK = 0.03f, MAX_DB_PER_TICK = 0.3f, CAUTION = 0.7f;
    self->db_per_tick = clamp(db_per_tick, MIN_DB_PER_TICK, MAX_DB_PER_TICK);
    self->retention = db_to_gain(-2.0f * CAUTION * self->db_per_tick);
}

/* Returns the state before any step, which assumes a decay time of 1.2 s. */
static inline room_decay room_decay_at_start(void) {
    room_decay made = {0};
    decay_set_rate(&made, 0.05f);
    return made;
}

/* Returns the index in the ring of the tick that ended `age_ticks` before the latest one. */
static inline uint32_t decay_slot(const room_decay *self, int32_t age_ticks) {
    return (self->ticks - 1 - (uint32_t)age_ticks) % DECAY_TICKS;
}

/* Returns the peak power of the tick that ended `age_ticks` before the latest one. */
static inline float decay_peak_at(const room_decay *self, int32_t age_ticks) {
    return self->peaks[decay_slot(self, age_ticks)];
}

/* Records a tick's peak power and updates the prediction. `tail_ticks` is the time since the last
 * landing began, and `landing` says whether one is under way. */
static inline void decay_end_tick(room_decay *self, float peak, int32_t tail_ticks, bool landing) {
    /* From this tick on the prediction falls no faster than the room decays, which bridges the dips
     * of a tail. */
    enum { LATE_TICK = 150 };
    /* The prediction rises by 20 dB a second at most, so that a step that swells still tops it. */
    const float MAX_RISE = 1.0046f;
    self->peaks[self->ticks++ % DECAY_TICKS] = peak;
    /* The latest ticks are left out, or a rise would lift its own threshold. */
    const int32_t newest = landing ? 0 : DECAY_GUARD_TICKS;
    float recent = 0.0f;
    for (int32_t age = DECAY_GUARD_TICKS + DECAY_WINDOW_TICKS - 1; age >= newest; age--)
        recent = larger(recent * self->retention, decay_peak_at(self, age));
    const float min_power = tail_ticks > LATE_TICK ? self->retention * self->predicted : 0.0f;
    self->predicted = landing ? recent : clamp(recent, min_power, MAX_RISE * self->predicted);
}

/* Learns the room's rate of decay from the tail of a foot that landed `tail_ticks` ago. */
static inline void decay_learn(room_decay *self, int32_t tail_ticks) {
    /* Two windows in a row are compared. The direct sound has left both by FIRST_TICK. */
    enum { FIRST_TICK = 4 * DECAY_WINDOW_TICKS, LAST_TICK = 15 * DECAY_WINDOW_TICKS };
    const float LEARNING_RATE = 0.1f;
    if (tail_ticks % DECAY_WINDOW_TICKS || tail_ticks < FIRST_TICK || tail_ticks > LAST_TICK)
        return;
    float earlier = 0.0f, later = 0.0f;
    for (int32_t age = 0; age < DECAY_WINDOW_TICKS; age++) {
        later = larger(later, decay_peak_at(self, age));
        earlier = larger(earlier, decay_peak_at(self, age + DECAY_WINDOW_TICKS));
    }
    if (earlier == 0.0f || later == 0.0f) return;
    const float db_per_tick = 10.0f * log10f(earlier / later) / DECAY_WINDOW_TICKS;
    decay_set_rate(self, self->db_per_tick + LEARNING_RATE * (db_per_tick - self->db_per_tick));
}

#endif
