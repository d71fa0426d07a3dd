/* Implements the node through which a patch receives the keyboard's notes. */
#ifndef TREADLE_KEYS_H
#define TREADLE_KEYS_H

#include "engine/graph.h"
#include "engine/midi/parser.h"

/* All [audio]. A graph may be NULL, or have no keys. */
midi_defaults keys_defaults(const treadle_graph *graph);
/* Returns how many more events it takes in this slice, leaving every listener room for them. */
int32_t keys_room(const treadle_graph *graph);
void keys_deliver(treadle_graph *graph, const treadle_event *events, int32_t count);

#endif
