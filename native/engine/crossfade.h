/* The graphs that are running: the newest, and those that are still fading out behind it. */
#ifndef TREADLE_CROSSFADE_H
#define TREADLE_CROSSFADE_H

#include "engine/graph.h"

/* A third lets a swap in the middle of a crossfade start at once. Each costs its whole load. */
enum { MAX_RUNNING_GRAPHS = 3 };

/* Holds a graph, and how far it has faded in over all the older ones. */
typedef struct running_graph {
    treadle_graph *graph;
    int64_t fade_frames, fade_position;
    float fade_start; /* its gain at position 0, above 0 once the fade has been shortened */
} running_graph;

typedef struct crossfade {
    running_graph graphs[MAX_RUNNING_GRAPHS]; /* the newest first */
    int32_t count;
} crossfade;

/* All [audio]. `retired` takes the tokens of the graphs that Python may now free. */

/* Starts a graph. If as many as can be are running, it returns false and shortens the oldest fade
 * to at most `max_wait_frames`, after which there is room. */
bool crossfade_start(crossfade *self, treadle_graph *graph, int64_t fade_frames,
                     int64_t max_wait_frames, ring *retired);
/* Retires the graphs that have faded out. */
void crossfade_retire(crossfade *self, ring *retired);
/* Returns how many frames may run before a fade ends. */
int64_t crossfade_frames_left(const crossfade *self);
/* Runs every graph for one slice, and mixes their buses into left, right and shaker. */
void crossfade_run(crossfade *self, float outputs[][TREADLE_SLICE_FRAMES], int32_t frames,
                   reporter *reports);

#endif
