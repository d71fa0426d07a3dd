/* Implements the functions of engine.h that Python calls. */
#include <math.h>

#include "engine/engine_state.h"

size_t treadle_engine_bytes(void) { return sizeof(treadle_engine); }

void treadle_engine_init(treadle_engine *engine, double rate_hz, float *tap, uint32_t tap_frames) {
    memset(engine, 0, sizeof *engine);
    engine->rate_hz = rate_hz;
    headphone_protection_init(&engine->headphones, rate_hz);
    shaker_protection_init(&engine->shaker, rate_hz);
    ring_init(&engine->commands, engine->command_items, sizeof(treadle_command),
              TREADLE_COMMAND_CAPACITY);
    ring_init(&engine->retired, engine->retired_items, sizeof(uint64_t),
              TREADLE_RETIRED_CAPACITY);
    ring_init(&engine->reports.queue, engine->report_items, sizeof(treadle_report),
              TREADLE_REPORT_CAPACITY);
    ring_init(&engine->tap, tap, TREADLE_OUTPUTS * sizeof(float), tap_frames);
}

void treadle_engine_change_rate(treadle_engine *engine, double rate_hz) {
    const double ratio = rate_hz / engine->rate_hz;
    engine->frame = (int64_t)ceil((double)engine->frame * ratio);
    engine->limited_frames = (uint64_t)((double)engine->limited_frames * ratio);
    engine->rate_hz = rate_hz;
    for (int32_t i = 0; i < engine->scheduled.count; i++) {
        scheduled *entry = &engine->scheduled.heap[i];
        entry->frame = llrint(entry->command.time_s * rate_hz);
    }
    schedule_reorder(&engine->scheduled);
    /* The older graphs are retired now, so that the new one will not have to wait for room. */
    engine->running.graphs[0].fade_frames = 0;
    crossfade_retire(&engine->running, &engine->retired);
    headphone_protection_init(&engine->headphones, rate_hz);
    shaker_protection_init(&engine->shaker, rate_hz);
}

void treadle_engine_use_midi_ring(treadle_engine *engine, treadle_midi_ring *ring) {
    engine->midi_ring = ring;
}

void treadle_engine_use_shaker_sink(treadle_engine *engine, const treadle_shaker_sink *sink) {
    engine->shaker_sink = sink;
}

const float *treadle_engine_mic(const treadle_engine *engine, int32_t mic) {
    return engine->mics[mic];
}

bool treadle_engine_send(treadle_engine *engine, const treadle_command *commands, uint32_t count) {
    return ring_write(&engine->commands, commands, count);
}

uint32_t treadle_engine_take_reports(treadle_engine *engine, treadle_report *into, uint32_t limit) {
    return ring_read(&engine->reports.queue, into, limit);
}

uint32_t treadle_engine_take_retired(treadle_engine *engine, uint64_t *tokens, uint32_t limit) {
    return ring_read(&engine->retired, tokens, limit);
}

uint32_t treadle_engine_take_tap(treadle_engine *engine, float *into, uint32_t limit) {
    return ring_read(&engine->tap, into, limit);
}

int64_t treadle_engine_frame(const treadle_engine *engine) { return engine->frame; }

uint64_t treadle_engine_executed_serial(const treadle_engine *engine) {
    return engine->executed_serial;
}

bool treadle_engine_is_silent(const treadle_engine *engine) { return engine->silent; }

void treadle_engine_watch(treadle_engine *engine, bool watched) {
    engine->reports.watched = watched;
}

void treadle_engine_begin_outage(treadle_engine *engine, int32_t number) {
    engine->begun_outage = number;
}

void engine_count_xrun(treadle_engine *engine) { engine->xruns++; }

void treadle_engine_read_status(treadle_engine *engine, treadle_status *status) {
    status->frame = engine->frame;
    status->xruns = engine->xruns;
    status->bad_input_samples = engine->bad_input_samples;
    status->limited_frames = engine->limited_frames;
    status->dropped_events = engine->reports.dropped;
    status->dropped_tap_frames = engine->dropped_tap_frames;
    status->busy_ns = engine->busy_ns;
    status->load = atomic_exchange(&engine->load, 0.0f);
    for (int i = 0; i < TREADLE_MAX_MICS; i++)
        status->mic_peaks[i] = atomic_exchange(&engine->mic_peaks[i], 0.0f);
    for (int i = 0; i < TREADLE_OUTPUTS; i++)
        status->output_peaks[i] = atomic_exchange(&engine->output_peaks[i], 0.0f);
}
