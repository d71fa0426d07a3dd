/* Runs the engine without a sound card, one period at a time, paced by the system's clock. */
#include "devices/devices.h"
#include "engine/platform.h"

/* A backlog shorter than this is worked off, since whoever listens has a buffer. A longer one means
 * that the process was suspended, and counts as an xrun. */
static const uint64_t MAX_BACKLOG_NS = 250000000u;

void treadle_clock_run(treadle_clock *clock) {
    const device_period period = {.frames = clock->period_frames};
    const double period_ns = 1e9 * clock->period_frames / clock->rate_hz;
    uint64_t started_ns = monotonic_ns(), periods = 0;
    while (!__atomic_load_n(&clock->stopping, __ATOMIC_ACQUIRE)) {
        engine_process(clock->engine, &period);
        const uint64_t due_ns = started_ns + (uint64_t)((double)++periods * period_ns);
        const uint64_t now_ns = monotonic_ns();
        if (now_ns < due_ns) {
            sleep_ns(due_ns - now_ns);
        } else if (now_ns - due_ns > MAX_BACKLOG_NS) {
            engine_count_xrun(clock->engine);
            started_ns = now_ns, periods = 0;
        }
    }
}

void treadle_clock_stop(treadle_clock *clock) {
    __atomic_store_n(&clock->stopping, 1, __ATOMIC_RELEASE);
}
