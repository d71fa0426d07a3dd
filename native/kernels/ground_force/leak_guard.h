/* Bounds how much of the shaker can be in the microphones, from the force that has driven it.
 *
 * Force is the root of the amplitude, so the faintest leak would come back stronger than it left.
 * No fixed attenuation can break that loop; a bound that follows the force does. */
#ifndef TREADLE_LEAK_GUARD_H
#define TREADLE_LEAK_GUARD_H

#include "dsp/units.h"
#include "kernels/ground_force/mic_gate.h"

/* In ticks of 5 ms: a rise of the force comes back no sooner than the first, and has swelled to
 * its full height by the last. */
enum { LEAK_FIRST_TICK = 2, LEAK_TICKS = 40 };

typedef struct leak_guard {
    int32_t tick_frames, newest;
    float rises[LEAK_TICKS]; /* the highest force that was reached by rising, in each tick */
    float ringing;
} leak_guard;

static inline leak_guard leak_guard_for(double rate_hz) {
    return (leak_guard){.tick_frames = (int32_t)lround(0.005 * rate_hz)};
}

static inline void leak_guard_note(leak_guard *self, float force) {
    self->rises[self->newest] = larger(self->rises[self->newest], force);
}

/* `leak` is the gain from the shaker's output to a microphone. */
static inline void leak_guard_tick(leak_guard *self, float leak, mic_gate *gates, int32_t count) {
    const float SHAKER_PEAK_PER_FORCE = 0.7f, RINGING_RETENTION = 0.98f; /* 35 dB a second */
    /* Later the shaker only rings out, so it stays near what the microphone has lately heard.
     * Where nothing leaks, that lifts the guard before the next step. */
    const float BEATING_RATIO = 3.0f;
    const int32_t RECENT_WINDOWS = 8;
    float fresh = 0.0f;
    for (int32_t age = LEAK_FIRST_TICK; age < LEAK_TICKS; age++)
        fresh = larger(fresh, self->rises[(self->newest + LEAK_TICKS - age) % LEAK_TICKS]);
    self->ringing = larger(fresh, RINGING_RETENTION * self->ringing);
    self->newest = (self->newest + 1) % LEAK_TICKS;
    self->rises[self->newest] = 0.0f;
    const float swelling = SHAKER_PEAK_PER_FORCE * leak * fresh;
    const float ringing = SHAKER_PEAK_PER_FORCE * leak * self->ringing;
    for (mic_gate *gate = gates; gate < gates + count; gate++) {
        const float heard = BEATING_RATIO * gate_recent_low_power(gate, RECENT_WINDOWS);
        gate->leak_power = larger(swelling * swelling, smaller(ringing * ringing, heard));
    }
}

#endif
