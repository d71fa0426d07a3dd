/* Bounds how much of the shaker can be in each microphone, from the force that has driven it.
 *
 * Force is the root of the amplitude, so the faintest leak would come back stronger than it left.
 * No fixed attenuation can break that loop; a bound that follows the force does. */
#ifndef TREADLE_LEAK_GUARD_H
#define TREADLE_LEAK_GUARD_H

#include "kernels/ground_force/floor.h"
#include "kernels/ground_force/microphones/mic_gate.h"

/* In ticks of 5 ms: a rise of the force comes back no sooner than the first, and has swelled to
 * its full height by the last. */
enum { LEAK_FIRST_TICK = 2, LEAK_TICKS = 40 };

typedef struct leak_guard {
    int32_t tick_frames, newest, ticks_since_step;
    float rises[LEAK_TICKS]; /* the highest force that was reached by rising, in each tick */
    float ringing_force, rumble_powers[TREADLE_FLOOR_MICS];
} leak_guard;

/* [control] */
leak_guard leak_guard_for(double rate_hz);

/* The rest are [audio]. */

static inline void leak_guard_note_rise(leak_guard *self, float force) {
    if (force > self->rises[self->newest]) self->rises[self->newest] = force;
}

static inline void leak_guard_begin_step(leak_guard *self) { self->ticks_since_step = 0; }

/* Sets each gate's leak_power. `leak` is the gain from the shaker's output to a microphone. */
void leak_guard_tick(leak_guard *self, float leak, mic_gate *gates, int32_t count);

#endif
