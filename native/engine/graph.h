/* A compiled patch: nodes in running order. Python lays it out and owns its memory. */
#ifndef TREADLE_GRAPH_H
#define TREADLE_GRAPH_H

#include <stdbool.h>

#include "engine/parameters.h"
#include "engine/ring.h"
#include "treadle_plugin.h"

/* python: begin */
enum {
    TREADLE_NODE_EVENTS = 256,
    /* A trace holds a node's latest output peaks for a display, one for each of these spans. */
    TREADLE_TRACE_FRAMES = 256,
    TREADLE_TRACE_PEAKS = 256,
    TREADLE_MUTE_AFTER_FAULT_MS = 100
};

/* Holds one instance of a plugin, with its state and its connections. */
typedef struct treadle_node {
    const treadle_plugin *plugin;
    void *state;
    const void *prepared_state; /* a copy, for plugins without a reset function */
    size_t state_bytes;
    size_t unrestored_bytes; /* of prepared_state, still to be copied back after a fault */
    treadle_block block;
    treadle_parameter_state *parameters;
    int32_t parameter_count;
    int32_t source_count;
    struct treadle_node **event_sources;
    treadle_event *inbox; /* NULL if the node has neither triggers nor event sources */
    int64_t muted_until_frame;
    uint64_t asset_token; /* 0: the asset that the graph was built with */
    float *trace;         /* the latest TREADLE_TRACE_PEAKS, as a ring; or NULL */
    int32_t traced_outputs;
    int32_t settled; /* no parameter is moving, so none needs a visit */
} treadle_node;

/* Locates a parameter or trigger in one graph. Its address, which is its place in the graph's table
 * of these, is the same in every graph. */
typedef struct treadle_address {
    treadle_node *node; /* NULL: not in this graph */
    int32_t index;
    int32_t is_trigger;
} treadle_address;

/* Numbers the things that a MIDI mapping can follow. Those below 128 are controllers. */
enum treadle_midi_source {
    TREADLE_SOURCE_PRESSURE = 128,
    TREADLE_SOURCE_BEND = 129,
    TREADLE_SOURCE_FIRST_NOTE = 130,
    TREADLE_SOURCE_FIRST_PROGRAM = 258 /* a preset is a mapping for each of its values */
};

/* Lets a MIDI source move a parameter between `low` and `high`, or fire a trigger. */
typedef struct treadle_mapping {
    int32_t source, channel; /* channel -1 is any */
    int32_t address;
    float low, high;
} treadle_mapping;

typedef struct treadle_mappings {
    int32_t count;
    const treadle_mapping *mappings;
} treadle_mappings;

/* Makes a parameter of a new graph take its value from one of the graph before it. */
typedef struct treadle_carry {
    int32_t old_address, new_address;
    /* If not 0, nothing is carried unless the old parameter was set after this command's serial. */
    uint64_t only_since;
    /* If infinite, it keeps the old value. Or it takes this, but no more than the user set. */
    double asked;
    double user_value; /* `asked` if that came from the user, or else infinity */
} treadle_carry;

typedef struct treadle_graph {
    uint64_t token; /* names it in reports, and when it is retired */
    double rate_hz;
    int64_t frame;
    treadle_node *nodes;
    int32_t node_count;
    int32_t simd; /* a treadle_simd */
    int32_t address_count;
    const treadle_address *addresses;
    const treadle_carry *carries;
    int32_t carry_count;
    const treadle_node *headphones, *shaker;
    treadle_node *keys; /* or NULL */
    const treadle_mappings *mappings;
    uint64_t mappings_token; /* 0: those that it was built with */
} treadle_graph;

enum treadle_report_kind {
    TREADLE_REPORT_EVENT = 0,      /* index: the node that emitted `event` */
    TREADLE_REPORT_NOT_FINITE = 1, /* index: the node */
    TREADLE_REPORT_MIDI = 2,       /* index: the message */
    TREADLE_REPORT_MAPPED = 3,     /* index: an address that a MIDI mapping set to `value` */
    TREADLE_REPORT_SET = 4,        /* index: an address that a timed command set to `value` */
    TREADLE_REPORT_NOT_SET = 5     /* index: the address of a timed command that did not fit */
};

/* Tells Python of one thing that happened on the audio thread. */
typedef struct treadle_report {
    int32_t kind;
    int32_t index;
    uint64_t graph_token;
    uint64_t last_serial; /* of the last command that had been executed */
    int64_t frame;
    double value, ramp_s; /* as in a treadle_command */
    treadle_event event;
} treadle_report;
/* python: end */

/* Queues reports for Python, and counts those that do not fit. */
typedef struct reporter {
    ring queue;
    int64_t slice_frame; /* the engine's time at the start of the running slice */
    _Atomic uint64_t dropped;
    _Atomic bool watched; /* whether traces and readings are wanted */
} reporter;

/* All [audio]. */

static inline void send_report(reporter *reports, treadle_report report) {
    if (!ring_write(&reports->queue, &report, 1)) reports->dropped++;
}

/* Returns where an address leads, or NULL if the graph lacks it or is NULL itself. */
const treadle_address *graph_find(const treadle_graph *graph, int32_t address);
/* Returns false if the address is a trigger whose node takes no more events in this slice. */
bool graph_can_accept(const treadle_graph *graph, int32_t address);
/* Fires a trigger, or sets a parameter to a portable value (see parameters.h). A negative `ramp_s`
 * stands for the parameter's own smoothing. Returns whether the graph could take the value, and
 * leaves in `value` what it took. */
bool graph_set(treadle_graph *graph, int32_t address, double *value, double ramp_s,
               uint64_t last_serial);
/* Gives a graph that is about to start the values that its `carries` name. */
void graph_carry_over(treadle_graph *graph, const treadle_graph *old);
/* Runs every node for one slice. A node that gives NaN or infinity is muted and reset. */
void graph_run(treadle_graph *graph, int32_t frames, reporter *reports, bool report_events);

#endif
