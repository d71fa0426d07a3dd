/* Keeps the shaker's sound from being taken for a step, by bounding how much of it can be in each
 * microphone from the force that has driven it.
 *
 * Force is the root of the amplitude, so the faintest leak would come back stronger than it left.
 * No fixed attenuation can break that loop; a bound that follows the force does. */
#ifndef TREADLE_LEAK_GUARD_H
#define TREADLE_LEAK_GUARD_H

#include "kernels/ground_force/floor.h"
#include "kernels/ground_force/microphones/mic_gate.h"

/* The guard's ticks last 5 ms. A rise of the force comes back through the shaker no sooner than
 * LEAK_FIRST_TICK, and has swelled to its full height by LEAK_TICKS. */
enum { LEAK_FIRST_TICK = 2, LEAK_TICKS = 40 };

/* Holds the recent forces and rumble from which the shaker's leak into the microphones is
 * bounded. */
typedef struct leak_guard {
    int32_t tick_frames, newest, ticks_since_step;
    float rises[LEAK_TICKS]; /* the highest force that was reached by rising, in each tick */
    float ringing_force, rumble_powers[TREADLE_FLOOR_MICS];
} leak_guard;

/* [control] Returns a guard for this sample rate that expects no leak yet. */
leak_guard leak_guard_for(double rate_hz);

/* The rest are [audio]. */

/* Records a force that the shaker is about to be driven with. */
static inline void leak_guard_note_rise(leak_guard *self, float force) {
    if (force > self->rises[self->newest]) self->rises[self->newest] = force;
}

/* Notes that a step has begun, so that its own thud is not taken for the shaker's rumble. */
static inline void leak_guard_begin_step(leak_guard *self) { self->ticks_since_step = 0; }

/* Ends one of the guard's ticks, and sets each gate's leak_power to the most that the shaker can
 * now leak into it. `leak` is the gain from the shaker's output to a microphone. */
void leak_guard_tick(leak_guard *self, float leak, mic_gate *gates, int32_t count);

#endif
