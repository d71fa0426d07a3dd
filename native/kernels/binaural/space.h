/* Defines directions and rotations, with x to the front, y to the left and z up. */
#ifndef TREADLE_BINAURAL_SPACE_H
#define TREADLE_BINAURAL_SPACE_H

#include "dsp/units.h"
#include "kernels/binaural/table.h"

typedef struct point {
    float x, y, z;
} point;

/* A rotation is a unit quaternion. */
typedef struct rotation {
    float w, x, y, z;
} rotation;

/* A Head's outputs are the four parts of its rotation. */
enum { HEAD_CHANNELS = 4 };
/* Positions are read this often, and their mean over a move is what counts. Reading only once a
 * move would turn the steps in which they arrive into a slow wobble. */
enum { READING_FRAMES = 16 };

static const rotation STRAIGHT_AHEAD = {1.0f, 0.0f, 0.0f, 0.0f};
static const float RADIANS_PER_DEGREE = (float)(PI / 180.0);

/* Returns the length of a move in frames. A move is the 5 ms or so after which a source gets a new
 * filter, and over which it crossfades to that filter. */
static inline int32_t move_frames_at(double rate_hz) {
    int32_t frames = HRTF_TICK_FRAMES;
    while (frames < 0.0035 * rate_hz) frames *= 2;
    return frames;
}

static inline float length_of(point p) { return sqrtf(p.x * p.x + p.y * p.y + p.z * p.z); }

static inline point scaled(point p, float by) { return (point){by * p.x, by * p.y, by * p.z}; }

/* Returns the unit vector at this azimuth and elevation. */
static inline point direction_at(float azimuth_deg, float elevation_deg) {
    const float azimuth = RADIANS_PER_DEGREE * azimuth_deg;
    const float elevation = RADIANS_PER_DEGREE * elevation_deg, level = cosf(elevation);
    return (point){level * cosf(azimuth), level * sinf(azimuth), sinf(elevation)};
}

/* Returns the rotation that applies first b, then a. */
static inline rotation composed(rotation a, rotation b) {
    return (rotation){a.w * b.w - a.x * b.x - a.y * b.y - a.z * b.z,
                      a.w * b.x + a.x * b.w + a.y * b.z - a.z * b.y,
                      a.w * b.y - a.x * b.z + a.y * b.w + a.z * b.x,
                      a.w * b.z + a.x * b.y - a.y * b.x + a.z * b.w};
}

/* Returns the inverse of a rotation. */
static inline rotation inverse(rotation q) { return (rotation){q.w, -q.x, -q.y, -q.z}; }

/* Converts a point from the world's axes to the head's. */
static inline point seen_from(rotation head, point p) {
    const rotation q = composed(inverse(head), composed((rotation){0.0f, p.x, p.y, p.z}, head));
    return (point){q.x, q.y, q.z};
}

/* Returns the head's orientation at a frame, from the node's inputs from `first` on. A node with no
 * Head has no such inputs, and faces straight ahead. */
static inline rotation head_at(const treadle_block *block, int32_t first, int32_t frame) {
    if (block->input_count < first + HEAD_CHANNELS) return STRAIGHT_AHEAD;
    const float *const *parts = block->inputs + first;
    return (rotation){parts[0][frame], parts[1][frame], parts[2][frame], parts[3][frame]};
}

#endif
