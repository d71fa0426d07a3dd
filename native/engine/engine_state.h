/* The engine's insides, shared by its audio side and its control side. */
#ifndef TREADLE_ENGINE_STATE_H
#define TREADLE_ENGINE_STATE_H

#include "engine/crossfade.h"
#include "engine/engine.h"
#include "engine/midi/parser.h"
#include "engine/protection.h"
#include "engine/schedule.h"

struct treadle_engine {
    _Alignas(64) float mics[TREADLE_MAX_MICS][TREADLE_SLICE_FRAMES];
    float outputs[TREADLE_OUTPUTS][TREADLE_SLICE_FRAMES];
    double rate_hz;

    crossfade running;
    headphone_protection headphones;
    shaker_protection shaker;
    const treadle_shaker_sink *shaker_sink;
    schedule scheduled;

    midi_state midi;
    treadle_midi_ring *midi_ring;
    bool buttons_down[MIDI_CHANNELS][TREADLE_SOURCE_FIRST_NOTE], lost_midi;

    ring commands, retired, tap;
    reporter reports;
    treadle_command command_items[TREADLE_COMMAND_CAPACITY];
    uint64_t retired_items[TREADLE_RETIRED_CAPACITY];
    treadle_report report_items[TREADLE_REPORT_CAPACITY];

    int32_t ended_outage;
    _Atomic int32_t begun_outage;
    _Atomic uint64_t executed_serial;
    _Atomic int64_t frame;
    _Atomic bool silent;
    _Atomic uint64_t xruns, bad_input_samples, limited_frames, dropped_tap_frames, busy_ns;
    _Atomic float load, mic_peaks[TREADLE_MAX_MICS], output_peaks[TREADLE_OUTPUTS];
};

/* All [audio]. */

/* Returns the newest graph, or NULL before the first. */
static inline treadle_graph *engine_graph(const treadle_engine *engine) {
    return engine->running.count ? engine->running.graphs[0].graph : NULL;
}

/* Returns whether it is still executing commands that were sent during a device outage. */
static inline bool engine_has_backlog(const treadle_engine *engine) {
    return engine->begun_outage != engine->ended_outage;
}

/* Executes the commands that are due. Returns how many frames may run until the next. */
int64_t engine_execute_commands(treadle_engine *engine);
/* Does graph_set on every running graph, and returns what the newest answered. */
bool engine_set(treadle_engine *engine, int32_t address, double *value, double ramp_s);

/* Plays a MIDI message. Returns false if it has to wait for the next slice. */
bool engine_take_midi(treadle_engine *engine, uint32_t message);
/* Delivers pending note-offs. Returns false if some have to wait for the next slice. */
bool engine_flush_note_offs(treadle_engine *engine);
/* Schedules the messages that have arrived in the MIDI ring. */
void engine_collect_midi(treadle_engine *engine);

#endif
