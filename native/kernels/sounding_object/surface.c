/* Finds the nearest point of a triangle mesh through a tree of bounding boxes, and the modes' gains
 * there. */
#include "kernels/sounding_object/surface.h"

#include "dsp/units.h"

enum { MAX_SEARCH_EFFORT = 600, MAX_TREE_DEPTH = 32 };

/* Holds a vector in double precision, since squared areas leave the range of floats on a small
 * object. */
typedef struct vector3 {
    double x, y, z;
} vector3;

/* Holds a point on the mesh as a face's corners and their barycentric weights, with its squared
 * distance from the point that was asked for. */
typedef struct surface_point {
    double squared_m2;
    const int32_t *corners;
    double weights[3];
} surface_point;

/* Returns the vector from one point to another. */
static inline vector3 between(const float *from, const float *to) {
    return (vector3){(double)to[0] - from[0], (double)to[1] - from[1], (double)to[2] - from[2]};
}

static inline double dot(vector3 a, vector3 b) { return a.x * b.x + a.y * b.y + a.z * b.z; }

/* Returns part / whole, held between 0 and 1. */
static inline double clamped_ratio(double part, double whole) {
    return part <= 0.0 ? 0.0 : part >= whole ? 1.0 : part / whole;
}

/* Returns the squared distance from a point to one of the tree's boxes. */
static double squared_to_box(const treadle_surface *surface, int32_t box, const float *point) {
    const float *low = surface->boxes_m + 6 * box, *high = low + 3;
    double sum = 0.0;
    for (int axis = 0; axis < 3; axis++) {
        const double gap = larger(larger(low[axis] - point[axis], point[axis] - high[axis]), 0.0f);
        sum += gap * gap;
    }
    return sum;
}

/* Replaces `best` if this face has a point that is nearer to `point`. The nearest point of a + s (b
 * - a) + t (c - a) is inside the face or on one of its edges. */
static void try_face(const treadle_surface *surface, const int32_t *corners, const float *point,
                     surface_point *best) {
    const float *a = surface->vertices_m + 3 * corners[0];
    const vector3 b = between(a, surface->vertices_m + 3 * corners[1]);
    const vector3 c = between(a, surface->vertices_m + 3 * corners[2]), p = between(a, point);
    const double bb = dot(b, b), bc = dot(b, c), cc = dot(c, c), pb = dot(p, b), pc = dot(p, c);
    const double area = bb * cc - bc * bc, inner_s = cc * pb - bc * pc, inner_t = bb * pc - bc * pb;
    const double across = clamped_ratio(pc - pb + bb - bc, bb - 2.0 * bc + cc);
    double tries[3][2] = {{clamped_ratio(pb, bb), 0.0}, {0.0, clamped_ratio(pc, cc)},
                          {1.0 - across, across}};
    int count = 3;
    if (inner_s > 0.0 && inner_t > 0.0 && inner_s + inner_t < area)
        tries[0][0] = inner_s / area, tries[0][1] = inner_t / area, count = 1;
    for (int k = 0; k < count; k++) {
        const double s = tries[k][0], t = tries[k][1];
        const vector3 gap = {p.x - s * b.x - t * c.x, p.y - s * b.y - t * c.y,
                             p.z - s * b.z - t * c.z};
        if (dot(gap, gap) < best->squared_m2)
            *best = (surface_point){dot(gap, gap), corners, {1.0 - s - t, s, t}};
    }
}

/* Returns the point of the mesh nearest to `point`, or the best found when the effort runs out. */
static surface_point nearest(const treadle_surface *surface, const float *point) {
    surface_point best = {INFINITY, surface->faces, {1.0, 0.0, 0.0}};
    int32_t waiting[MAX_TREE_DEPTH] = {1};
    for (int32_t count = 1, effort = 0; count > 0 && effort < MAX_SEARCH_EFFORT; effort++) {
        const int32_t box = waiting[--count], leaf = box - surface->leaf_count;
        if (squared_to_box(surface, box, point) >= best.squared_m2) continue;
        if (leaf >= 0) {
            const int32_t *faces = surface->faces + 3 * TREADLE_LEAF_FACES * leaf;
            for (int32_t face = 0; face < TREADLE_LEAF_FACES; face++)
                try_face(surface, faces + 3 * face, point, &best);
            effort += TREADLE_LEAF_FACES;
            continue;
        }
        const int32_t second_is_nearer =
            squared_to_box(surface, 2 * box + 1, point) < squared_to_box(surface, 2 * box, point);
        waiting[count++] = 2 * box + !second_is_nearer;
        waiting[count++] = 2 * box + second_is_nearer;
    }
    return best;
}

void treadle_surface_gains(const treadle_surface *surface, const float *point_m, float *gains) {
    const surface_point found = nearest(surface, point_m);
    const int32_t count = surface->mode_count;
    memset(gains, 0, (size_t)count * sizeof(float));
    for (int corner = 0; corner < 3; corner++) {
        const float *row = surface->gains + (int64_t)found.corners[corner] * count;
        const float weight = (float)found.weights[corner];
        for (int32_t i = 0; i < count; i++) gains[i] += weight * row[i];
    }
}
