/* The engine as Python and the device callbacks see it. [control] functions must not run on two
 * threads at once; [audio] functions belong to whichever single thread drives the engine. */
#ifndef TREADLE_ENGINE_H
#define TREADLE_ENGINE_H

#include "engine/graph.h"

/* python: begin */
enum {
    TREADLE_MAX_MICS = 32,
    TREADLE_COMMAND_CAPACITY = 4096,
    TREADLE_SCHEDULE_CAPACITY = 8192,
    TREADLE_MIDI_RING_CAPACITY = 4096,
    TREADLE_REPORT_CAPACITY = 16384,
    /* Python never has more graphs and assets in use than this, so one can always be retired. */
    TREADLE_RETIRED_CAPACITY = 4096
};

enum treadle_output {
    TREADLE_LEFT = 0, TREADLE_RIGHT = 1, TREADLE_SHAKER = 2, TREADLE_OUTPUTS = 3
};

/* Each is listed with the fields that it uses. Only the first six can be timed. */
enum treadle_command_kind {
    TREADLE_COMMAND_SET = 0,             /* address, value, ramp_s */
    TREADLE_COMMAND_TRIGGER = 1,         /* address, value */
    TREADLE_COMMAND_MIDI = 2,            /* address: status and data bytes, from the low end */
    TREADLE_COMMAND_MIDI_RELEASE = 3,    /* the same, for a message that ends notes */
    TREADLE_COMMAND_FADE_HEADPHONES = 4, /* value (0 or 1), ramp_s */
    TREADLE_COMMAND_FADE_SHAKER = 5,
    TREADLE_COMMAND_SWAP_GRAPH = 6,      /* target (a graph), ramp_s */
    TREADLE_COMMAND_SWAP_ASSET = 7,      /* target (a node), asset, token */
    TREADLE_COMMAND_SWAP_MAPPINGS = 8,   /* target (a graph), asset, token */
    TREADLE_COMMAND_END_OUTAGE = 9,      /* address: its number */
    TREADLE_COMMAND_CANCEL = 10,         /* address, or -1 for all; token: a bit for each kind */
    TREADLE_COMMAND_MARK = 11            /* does nothing, but its serial marks a moment */
};

/* Asks the audio thread to do one thing. Times are in seconds, so they outlast a change of rate. */
typedef struct treadle_command {
    int32_t kind;
    int32_t address;
    double time_s; /* 0, or a time that has passed, means now */
    double value;  /* portable: see parameters.h */
    double ramp_s; /* for a parameter, a negative time stands for its own smoothing */
    void *target;
    const void *asset;
    uint64_t token;
    uint64_t serial; /* if not 0, treadle_engine_executed_serial gives it once this is done */
    bool wants_report;
} treadle_command;

/* Holds the engine's counters and meters at one moment. */
typedef struct treadle_status {
    int64_t frame;
    uint64_t xruns;
    uint64_t bad_input_samples;
    uint64_t limited_frames;
    uint64_t dropped_events;
    uint64_t dropped_tap_frames;
    uint64_t busy_ns;
    /* These are the highest since the last reading. Load is a fraction of the period. */
    float load;
    float mic_peaks[TREADLE_MAX_MICS];
    float output_peaks[TREADLE_OUTPUTS];
} treadle_status;

/* Carries MIDI messages from the process that reads the ports, in memory shared with it. */
typedef struct treadle_midi_ring {
    uint32_t written, read;
    uint32_t messages[TREADLE_MIDI_RING_CAPACITY];
} treadle_midi_ring;

/* [the one writer] Adds a message, or returns false if the ring is full. */
bool treadle_midi_ring_write(treadle_midi_ring *ring, uint32_t message);

/* Takes a copy of the protected shaker signal, on the audio thread, in slices. */
typedef struct treadle_shaker_sink {
    void (*begin_period)(void *target, int32_t frames); /* before any of its work is done */
    void (*write)(void *target, const float *samples, int32_t frames);
    void *target;
} treadle_shaker_sink;

typedef struct treadle_engine treadle_engine;

/* The functions up to the next heading are [control]. */
size_t treadle_engine_bytes(void);
/* Prepares an engine. `tap` has room for a power of two of output frames, or is NULL. */
void treadle_engine_init(treadle_engine *engine, double rate_hz, float *tap, uint32_t tap_frames);
/* Changes the sample rate, while nothing drives the engine. Its time, counts and commands are kept.
 * The caller must then send a graph that was built for the new rate. */
void treadle_engine_change_rate(treadle_engine *engine, double rate_hz);
/* These two attach a source of MIDI and a second output, before the engine is first driven. */
void treadle_engine_use_midi_ring(treadle_engine *engine, treadle_midi_ring *ring);
void treadle_engine_use_shaker_sink(treadle_engine *engine, const treadle_shaker_sink *sink);
/* Returns the buffer that holds the running slice of one microphone. */
const float *treadle_engine_mic(const treadle_engine *engine, int32_t mic);
/* Queues all of the commands, or returns false and queues none. */
bool treadle_engine_send(treadle_engine *engine, const treadle_command *commands, uint32_t count);
/* Each of these takes up to `limit` items from a ring, and returns how many it took. */
uint32_t treadle_engine_take_reports(treadle_engine *engine, treadle_report *into, uint32_t limit);
uint32_t treadle_engine_take_retired(treadle_engine *engine, uint64_t *tokens, uint32_t limit);
uint32_t treadle_engine_take_tap(treadle_engine *engine, float *into, uint32_t limit);
/* Reads the counters, and reads and clears the meters. */
void treadle_engine_read_status(treadle_engine *engine, treadle_status *status);

/* These are for [any thread]. */
int64_t treadle_engine_frame(const treadle_engine *engine);
uint64_t treadle_engine_executed_serial(const treadle_engine *engine);
/* Returns whether both buses have faded out. */
bool treadle_engine_is_silent(const treadle_engine *engine);
/* Turns the nodes' traces and readings on or off. */
void treadle_engine_watch(treadle_engine *engine, bool watched);
/* Marks the start of a device outage. Until the command that ends it has been executed, both buses
 * are silent, and triggers and note-ons are dropped. */
void treadle_engine_begin_outage(treadle_engine *engine, int32_t number);
/* python: end */

/* Describes one period's buffers. NULL channels are absent; equal left and right get a mono mix. */
typedef struct device_period {
    const float *mics[TREADLE_MAX_MICS];
    float *outputs[TREADLE_OUTPUTS];
    int32_t mic_count, mic_stride, output_stride, frames;
} device_period;

/* [audio] Fills a period's outputs from its inputs. */
void engine_process(treadle_engine *engine, const device_period *period);
/* [audio] Schedules a message within the next period. Returns false if there is no room. */
bool engine_receive_midi(treadle_engine *engine, int32_t offset, uint32_t message);
/* [audio] Counts a lost message, and has every note released, since it may have been a note-off. */
void engine_lose_midi(treadle_engine *engine);
/* [audio] Lifts the pedals and the keys of every channel. */
void engine_release_notes(treadle_engine *engine);
/* [any thread] */
void engine_count_xrun(treadle_engine *engine);

#endif
