/* Declares a triangle mesh with each mode's gain at each vertex, and the search for a point on
 * it. */
#ifndef TREADLE_SURFACE_H
#define TREADLE_SURFACE_H

#include <stdint.h>

/* python: begin */
enum { TREADLE_LEAF_FACES = 8 };

/* Holds a mesh, its gains and a binary tree of bounding boxes. Box 1 holds the whole mesh, and box
 * n holds boxes 2n and 2n + 1. Those from leaf_count on each hold the next TREADLE_LEAF_FACES
 * faces. A box is its lowest corner, then its highest. */
typedef struct treadle_surface {
    int32_t mode_count, leaf_count;
    const float *vertices_m;
    const int32_t *faces;
    const float *boxes_m;
    const float *gains; /* vertices by modes */
} treadle_surface;

/* [any thread] Writes each mode's gain at the nearest point of the surface. Its time is bounded: a
 * point that is about as far from much of the surface gets a near one, if not the nearest. */
void treadle_surface_gains(const treadle_surface *surface, const float *point_m, float *gains);
/* python: end */

#endif
