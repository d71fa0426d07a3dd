/* Processes one period: reads the microphones, runs the graphs, protects and writes the outputs.
 * Live and offline runs both come here. */
#include "dsp/units.h"
#include "engine/buses.h"
#include "engine/engine_state.h"
#include "engine/platform.h"

static const float MAX_INPUT = 16.0f;

static void raise_meter(_Atomic float *meter, float value) {
    if (value > atomic_load_explicit(meter, memory_order_relaxed))
        atomic_store_explicit(meter, value, memory_order_relaxed);
}

static inline void copy_strided(float *restrict target, ptrdiff_t target_stride,
                                const float *restrict source, ptrdiff_t source_stride,
                                int32_t frames) {
#pragma GCC unroll 8
    for (int32_t i = 0; i < frames; i++) target[i * target_stride] = source[i * source_stride];
}

/* Copies a slice of the inputs, clamps it, and replaces NaN and infinity with silence. */
static void read_mics(treadle_engine *engine, const device_period *period, int32_t start,
                      int32_t frames) {
    for (int32_t mic = 0; mic < period->mic_count; mic++) {
        if (!period->mics[mic]) continue;
        const float *source = period->mics[mic] + (ptrdiff_t)start * period->mic_stride;
        float *samples = engine->mics[mic];
        copy_strided(samples, 1, source, period->mic_stride, frames);
        float peak = peak_of(samples, frames);
        if (!(peak <= MAX_INPUT)) {
            uint64_t bad = 0;
            for (int32_t i = 0; i < frames; i++) {
                bad += !isfinite(samples[i]);
                samples[i] = clamp_finite(samples[i], MAX_INPUT);
            }
            engine->bad_input_samples += bad;
            peak = peak_of(samples, frames);
        }
        raise_meter(&engine->mic_peaks[mic], peak);
    }
}

static void protect(treadle_engine *engine, int32_t frames) {
    if (engine_has_backlog(engine)) {
        fader_move(&engine->headphones.fade, false, 0);
        fader_move(&engine->shaker.fade, false, 0);
    }
    int32_t limited = protect_headphones(&engine->headphones, engine->outputs[TREADLE_LEFT],
                                         engine->outputs[TREADLE_RIGHT], frames);
    if (limited) engine->limited_frames += (uint64_t)limited;
    const int64_t now = engine->frame;
    for (int32_t start = 0, count; start < frames; start += count) {
        count = frames_in_tick(now + start, SHAKER_TICK_FRAMES, frames - start);
        if ((now + start) % SHAKER_TICK_FRAMES == 0)
            shaker_set_limits(&engine->shaker,
                              shaker_bus_limits(&engine_graph(engine)->shaker->block, start));
        protect_shaker(&engine->shaker, engine->outputs[TREADLE_SHAKER] + start, count);
    }
}

static void write_outputs(treadle_engine *engine, const device_period *period, int32_t start,
                          int32_t frames) {
    const bool mono = period->outputs[TREADLE_LEFT] == period->outputs[TREADLE_RIGHT];
    for (int output = 0; output < TREADLE_OUTPUTS; output++) {
        const float *samples = engine->outputs[output];
        raise_meter(&engine->output_peaks[output], peak_of(samples, frames));
        if (!period->outputs[output]) continue;
        float *target = period->outputs[output] + (ptrdiff_t)start * period->output_stride;
        if (mono && output == TREADLE_RIGHT)
            for (int32_t i = 0; i < frames; i++)
                target[i * period->output_stride] =
                    0.5f * (engine->outputs[TREADLE_LEFT][i] + samples[i]);
        else
            copy_strided(target, period->output_stride, samples, 1, frames);
    }
}

/* Copies a slice of the outputs to the ring that recordings and displays read. */
static void write_tap(treadle_engine *engine, int32_t frames) {
    float interleaved[TREADLE_SLICE_FRAMES][TREADLE_OUTPUTS];
    for (int32_t i = 0; i < frames; i++)
        for (int output = 0; output < TREADLE_OUTPUTS; output++)
            interleaved[i][output] = engine->outputs[output][i];
    if (!ring_write(&engine->tap, interleaved, (uint32_t)frames))
        engine->dropped_tap_frames += (uint64_t)frames;
}

void engine_process(treadle_engine *engine, const device_period *period) {
    const uint64_t started_ns = monotonic_ns(), callers_mode = float_mode();
    set_float_mode(callers_mode | FLUSH_DENORMALS);
    if (engine->shaker_sink && period->frames)
        engine->shaker_sink->begin_period(engine->shaker_sink->target, period->frames);
    engine_collect_midi(engine);
    int64_t until_command = engine_execute_commands(engine);
    for (int32_t start = 0, frames; start < period->frames; start += frames) {
        if (start) until_command = engine_execute_commands(engine);
        frames = period->frames - start;
        if (frames > TREADLE_SLICE_FRAMES) frames = TREADLE_SLICE_FRAMES;
        if (frames > until_command) frames = (int32_t)until_command;
        read_mics(engine, period, start, frames);
        if (engine->running.count) {
            engine->reports.slice_frame = engine->frame;
            crossfade_run(&engine->running, engine->outputs, frames, &engine->reports);
            protect(engine, frames);
        }
        write_outputs(engine, period, start, frames);
        if (engine->shaker_sink)
            engine->shaker_sink->write(engine->shaker_sink->target, engine->outputs[TREADLE_SHAKER],
                                       frames);
        if (engine->tap.capacity) write_tap(engine, frames);
        atomic_store_explicit(&engine->frame, engine->frame + frames, memory_order_release);
    }
    set_float_mode(callers_mode);
    engine->silent = engine->headphones.fade.position == 0.0 && engine->shaker.fade.position == 0.0;
    if (!period->frames) return;
    const uint64_t busy_ns = monotonic_ns() - started_ns;
    engine->busy_ns += busy_ns;
    raise_meter(&engine->load, (float)(1e-9 * (double)busy_ns * engine->rate_hz / period->frames));
}
