/* The contract between Treadle and a plugin, in C or in Numba.
 *
 * A plugin is a block of state and a process function. The host owns all memory, and frees it
 * without a word, so a plugin keeps all that it has in its state. Several nodes may run one plugin,
 * and one may be prepared while another plays: globals must be constant.
 *
 * A plugin built against this header loads in every later Treadle, because:
 * - No field, constant or meaning ever changes.
 * - treadle_event and treadle_parameter come in arrays, so they keep their size.
 * - The other structs may grow at their end, which raises TREADLE_ABI_VERSION. The host reads only
 *   the fields that a plugin's abi_version had, and refuses a version that it does not know.
 *
 * Only the plugins that come with Treadle have a config or an asset, or can emit events.
 *
 * [control] functions run on a Python thread and may take their time.
 * [audio] functions must not allocate, lock, do I/O or call Python. Denormals are flushed. */
#ifndef TREADLE_PLUGIN_H
#define TREADLE_PLUGIN_H

#include <stddef.h>
#include <stdint.h>

/* python: begin */
enum { TREADLE_ABI_VERSION = 1, TREADLE_STATE_ALIGNMENT = 64, TREADLE_TRIGGER_PARAMETERS = 5 };

/* A plugin ignores the kinds that it does not know, and the values that are not listed. */
enum treadle_event_kind {
    /* index: which trigger; values: strength, then what the first TREADLE_TRIGGER_PARAMETERS were
     * last set to, so that triggers on one sample can each have a place or a pitch of their own */
    TREADLE_EVENT_TRIGGER = 1,
    TREADLE_EVENT_STEP_ONSET = 2,    /* a foot has just landed */
    TREADLE_EVENT_STEP_MEASURED = 3, /* values: strength, seconds since its onset */
    /* Where the foot is: a first guess right after each onset, then better ones as they come.
     * values: left (0) to right (1), back (0) to front (1), as fractions of the floor; then
     * its width and depth in metres, or 0 if it has none. The last before STEP_MEASURED holds. */
    TREADLE_EVENT_STEP_PLACED = 4,
    /* Something to tell the user, once. index: the code of its wording, which the node hands over
     * in its config; values: the numbers that go into it */
    TREADLE_EVENT_NOTICE = 5,
    /* A sound that was taken for no step. If its STEP_ONSET was sent, this comes in place of
     * STEP_MEASURED. values: its strength, seconds since its onset */
    TREADLE_EVENT_STEP_REJECTED = 6,
    /* A foot is sliding. It is sent every 20 ms while that lasts. values: speed in m/s */
    TREADLE_EVENT_FOOT_SLIDING = 7,
    /* Numbers for a display, such as where a wheel is. No node hears them, and they reach Python
     * only while it is watching. index and values: the plugin's own */
    TREADLE_EVENT_READING = 15,

    /* Notes, after pedals, bend ranges and MPE have been worked out. A note's index is 128 times
     * its channel plus its key. Velocity and pressure go from 0 to 1, and timbre from -1 to 1. */
    TREADLE_EVENT_NOTE_ON = 16,      /* values: key, velocity, bend in semitones, pressure, timbre.
                                      * The same note may be struck again before it is off. */
    TREADLE_EVENT_NOTE_OFF = 17,
    TREADLE_EVENT_KEY_PRESSURE = 18, /* values: pressure */
    /* For a channel's notes. index: the channel; values: bend in semitones, pressure, timbre, and
     * 1 if it leaves notes that are already off alone, as in MPE */
    TREADLE_EVENT_EXPRESSION = 19,
    TREADLE_EVENT_SOUND_OFF = 20,    /* index: a channel, whose notes must fall silent quickly */
    TREADLE_EVENT_MIDI = 21          /* values: the bytes of the message behind the events above */
};

typedef struct treadle_event {
    int32_t offset; /* frames into the block */
    uint16_t kind;
    uint16_t index;
    float values[6];
} treadle_event;

enum { TREADLE_JUST_SET = 2 };

typedef struct treadle_parameter {
    const float *values; /* one per frame, smoothed and within the declared range */
    /* 0: every frame equals values[0]. TREADLE_JUST_SET: it was set on this block's first frame,
     * if only to the value that it had. Anything else: it follows a ramp or a signal. */
    int32_t moving;
} treadle_parameter;

/* Output must not depend on how time is cut into blocks: tie slower work to first_frame.
 * A plugin writes only to the outputs, and keeps no pointer past the call but the asset. */
typedef struct treadle_block {
    int64_t first_frame; /* frames since the graph started */
    int32_t frames;      /* from 1 to max_frames */
    int32_t input_count;
    int32_t output_count;
    int32_t event_count;
    const float *const *inputs;
    float *const *outputs; /* never overlap an input; write every frame */
    const treadle_parameter *parameters;
    const treadle_event *events; /* sorted by offset */
    treadle_event *emitted;      /* filled through treadle_emit, in order of offset */
    int32_t emitted_count;
    int32_t emitted_capacity;
    const void *asset;     /* read-only data that can be replaced while playing, or NULL */
    int32_t asset_changed; /* if set, the asset of earlier blocks may already be freed */
} treadle_block;

/* The widest instruction set that a plugin may use. */
enum treadle_simd { TREADLE_SIMD_PORTABLE = 0, TREADLE_SIMD_AVX2 = 1, TREADLE_SIMD_AVX512 = 2 };

/* It lasts only for the call. */
typedef struct treadle_setup {
    double rate_hz;
    uint64_t seed; /* differs from node to node */
    int32_t max_frames;
    int32_t input_count;
    int32_t output_count;
    int32_t simd;       /* a treadle_simd; a later Treadle may know higher ones */
    const void *config; /* the plugin's own read-only data; lives as long as the state */
    const void *asset;
    const float *parameters; /* the value that each starts with */
} treadle_setup;

typedef struct treadle_plugin {
    uint32_t abi_version; /* TREADLE_ABI_VERSION */
    /* Comma-separated and in any case; they order block->parameters and number the triggers. */
    const char *parameter_names;
    const char *trigger_names;
    /* [control] The size of the state block. NULL: none, and then no prepare or reset. */
    size_t (*state_bytes)(const treadle_setup *setup);
    /* [control] Fills the state block, which arrives zeroed and aligned to
     * TREADLE_STATE_ALIGNMENT, and never moves. May be NULL. */
    void (*prepare)(void *state, const treadle_setup *setup);
    /* [audio] Returns to silence after a fault. NULL: the host restores the prepared bytes. */
    void (*reset)(void *state);
    /* [audio] */
    void (*process)(void *state, treadle_block *block);
} treadle_plugin;
/* python: end */

/* Each gives an enum of indices and the matching string of names. */
#define TREADLE_PARAMETERS(...) \
    enum { __VA_ARGS__ };       \
    static const char parameter_names[] = #__VA_ARGS__
#define TREADLE_TRIGGERS(...) \
    enum { __VA_ARGS__ };     \
    static const char trigger_names[] = #__VA_ARGS__

/* [audio] Sends an event to the nodes that listen to this one, and to Python. */
static inline void treadle_emit(treadle_block *block, treadle_event event) {
    if (block->emitted_count < block->emitted_capacity)
        block->emitted[block->emitted_count] = event;
    block->emitted_count++; /* the host counts what did not fit */
}

/* [audio] The next event at this frame, or NULL. Start *cursor at 0 and ask at every frame. */
static inline const treadle_event *treadle_event_at(const treadle_block *block, int32_t frame,
                                                    int32_t *cursor) {
    if (*cursor >= block->event_count || block->events[*cursor].offset > frame) return NULL;
    return &block->events[(*cursor)++];
}

#endif
