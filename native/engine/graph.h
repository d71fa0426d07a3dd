/* A compiled patch: nodes in running order. Python lays it out and owns its memory. */
#ifndef TREADLE_GRAPH_H
#define TREADLE_GRAPH_H

#include <stdbool.h>

#include "engine/ring.h"
#include "treadle_plugin.h"

/* python: begin */
enum {
    /* Longer device periods are run in slices, so a new period size needs no new graph. */
    TREADLE_SLICE_FRAMES = 256,
    TREADLE_NODE_EVENTS = 256,
    /* A trace is the peaks of a node's outputs, one in so many frames of the engine's time. */
    TREADLE_TRACE_FRAMES = 256,
    TREADLE_TRACE_PEAKS = 256
};

/* What drives one parameter: a ramp, or another node's output. */
typedef struct treadle_control {
    treadle_parameter *parameter;
    float *values;
    const float *signal;
    float minimum, maximum;
    float start, target;
    int64_t ramp_frames, ramp_position;
} treadle_control;

typedef struct treadle_node {
    const treadle_plugin *plugin;
    void *state;
    const void *prepared_state; /* for plugins without a reset function */
    size_t state_bytes;
    treadle_block block;
    bool proved_finite; /* see finite_flag_of */
    treadle_control *controls;
    int32_t control_count;
    int32_t source_count;
    struct treadle_node **event_sources;
    treadle_event *inbox; /* NULL if the node has neither triggers nor event sources */
    int64_t muted_until_frame;
    uint64_t asset_token; /* 0: the asset that the graph was built with */
    float *trace;         /* the latest TREADLE_TRACE_PEAKS, as a ring; or NULL */
    int32_t traced_outputs;
    int32_t settled; /* no control moves, so none needs a visit */
} treadle_node;

/* Where a name leads in this graph. A name keeps its number from one graph to the next. */
typedef struct treadle_address {
    treadle_node *node; /* NULL: not in this graph */
    int32_t index;
    int32_t is_trigger;
} treadle_address;

/* Sources below 128 are controllers. */
enum treadle_midi_source {
    TREADLE_SOURCE_PRESSURE = 128,
    TREADLE_SOURCE_BEND = 129,
    TREADLE_SOURCE_FIRST_NOTE = 130,
    TREADLE_SOURCE_FIRST_PROGRAM = 258 /* a preset is a mapping for each of its values */
};

typedef struct treadle_mapping {
    int32_t source, channel; /* channel -1 is any */
    int32_t address, whole_numbers;
    float low, high;
    int64_t ramp_frames;
} treadle_mapping;

typedef struct treadle_mappings {
    int32_t count;
    const treadle_mapping *mappings;
} treadle_mappings;

typedef struct treadle_graph {
    uint64_t token;
    int64_t frame;
    treadle_node *nodes;
    int32_t node_count;
    int32_t simd; /* a treadle_simd */
    int32_t address_count;
    const treadle_address *addresses;
    const treadle_node *headphones, *shaker;
    treadle_node *keys; /* or NULL */
    const treadle_mappings *mappings;
    uint64_t mappings_token; /* 0: those that it was built with */
} treadle_graph;

enum treadle_report_kind {
    TREADLE_REPORT_EVENT = 0,
    TREADLE_REPORT_NOT_FINITE = 1,
    TREADLE_REPORT_MIDI = 2,  /* `node` holds the message */
    TREADLE_REPORT_MAPPED = 3 /* `node` holds an address, and the event its new value */
};

typedef struct treadle_report {
    int32_t kind;
    int32_t node;
    uint64_t graph_token;
    int64_t frame;
    treadle_event event;
} treadle_report;
/* python: end */

/* [audio] For built-in kernels. One that has tested all of this block's output while it was in
 * registers sets this flag, and the engine does not read it back to look for NaN and infinity. */
static inline bool *finite_flag_of(treadle_block *block) {
    return &((treadle_node *)((char *)block - offsetof(treadle_node, block)))->proved_finite;
}

typedef struct reporter {
    ring queue;
    int64_t slice_frame; /* the engine's time at the start of the running slice */
    _Atomic uint64_t dropped;
    _Atomic bool watched; /* whether traces and readings are wanted */
} reporter;

/* All [audio]. */
bool graph_has_trigger(const treadle_graph *graph, int32_t address);
bool graph_can_accept(const treadle_graph *graph, int32_t address);
void graph_set(treadle_graph *graph, int32_t address, float value, int64_t ramp_frames);
void graph_run(treadle_graph *graph, int32_t frames, int64_t mute_frames, reporter *reports,
               bool report_events);

#endif
