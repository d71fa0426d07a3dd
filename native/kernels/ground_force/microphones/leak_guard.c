/* Estimates the shaker's leak as it swells after a step, as it rings out, and as loose ground
 * rumbles. */
#include "kernels/ground_force/microphones/leak_guard.h"

#include "dsp/units.h"

static const double TICK_S = 0.005;
static const float SHAKER_PEAK_PER_FORCE = 0.7f;
/* Per tick. The ringing force falls by 35 dB a second, and the rumble's power by 20. */
static const float RINGING_RETENTION = 0.98f, RUMBLE_RETENTION = 0.977f;
/* A shaker that is ringing out stays within this ratio of what the microphone has lately heard.
 * Where nothing leaks, the bound therefore falls away before the next step. */
static const float BEATING_RATIO = 3.0f;
/* Rumble is sound with nothing above the shaker's range, once a step's own thud is over. A leak is
 * then likely, and loose ground can send a lump well above the mean, or above what its force says.
 */
static const float RUMBLE_MIDDLE_FRACTION = 0.05f, LUMP_RATIO = 16.0f, LUMP_BEYOND_FORCE = 100.0f;
enum { RECENT_WINDOWS = 8, THUD_TICKS = 12 };

leak_guard leak_guard_for(double rate_hz) {
    return (leak_guard){.tick_frames = (int32_t)lround(TICK_S * rate_hz)};
}

/* Returns the low band's power above the gate's threshold, or 0 if the middle band has sound
 * too. */
static float rumble_power(const mic_gate *gate) {
    const bands excess = gate->slow.power - gate->slow.threshold;
    return excess[MIDDLE_BAND] < RUMBLE_MIDDLE_FRACTION * excess[LOW_BAND] ? excess[LOW_BAND]
                                                                            : 0.0f;
}

void leak_guard_tick(leak_guard *self, float leak, mic_gate *gates, int32_t count) {
    float fresh_force = 0.0f;
    for (int32_t age = LEAK_FIRST_TICK; age < LEAK_TICKS; age++)
        fresh_force =
            larger(fresh_force, self->rises[(self->newest + LEAK_TICKS - age) % LEAK_TICKS]);
    self->ringing_force = larger(fresh_force, RINGING_RETENTION * self->ringing_force);
    self->newest = (self->newest + 1) % LEAK_TICKS;
    self->rises[self->newest] = 0.0f;
    self->ticks_since_step += self->ticks_since_step < THUD_TICKS;
    const float swelling = SHAKER_PEAK_PER_FORCE * leak * fresh_force;
    const float ringing = SHAKER_PEAK_PER_FORCE * leak * self->ringing_force;
    for (int32_t mic = 0; mic < count; mic++) {
        float *rumble = &self->rumble_powers[mic];
        *rumble *= RUMBLE_RETENTION;
        if (self->ticks_since_step == THUD_TICKS)
            *rumble = larger(*rumble, rumble_power(&gates[mic]));
        const float beating = BEATING_RATIO * gate_recent_low_power(&gates[mic], RECENT_WINDOWS);
        const float lumps = smaller(LUMP_RATIO * *rumble, LUMP_BEYOND_FORCE * ringing * ringing);
        gates[mic].leak_power =
            larger(larger(swelling * swelling, lumps), smaller(ringing * ringing, beating));
    }
}
