/* Interpolates a set of HRTFs at a source's position, and smooths the result over a few moves. */
#include "kernels/binaural/trajectory.h"

/* These weights of the last moves smooth enough to hide positions that arrive 60 times a second,
 * for a lag of a move and a half. */
static const float MOVE_WEIGHTS[SMOOTHED_MOVES] = {0.125f, 0.375f, 0.375f, 0.125f};
static const float NEGLIGIBLE_WEIGHT = 1e-5f;
/* Nearer than this, a source gets no louder and fades to the middle of the head. */
static const float MIN_DISTANCE_M = 0.25f;
static const float EAR_OFFSET_M = 0.09f;
static const int MAX_TRIANGLES_CROSSED = 2000;

_Static_assert(MAX_POINTS >= 4 * SMOOTHED_MOVES, "each move has a triangle and the centre");

/* Returns the corners and weights of the triangle that holds a direction. It walks from the last
 * triangle, always across the edge that the direction lies furthest beyond. */
static mixture locate(trajectory *self, const treadle_hrtf *hrtf, point direction) {
    mixture mix = {.count = 3};
    for (int crossed = 0; crossed < MAX_TRIANGLES_CROSSED; crossed++) {
        const treadle_hrtf_triangle *here = hrtf->triangles + self->triangle;
        int lowest = 0;
        for (int corner = 0; corner < 3; corner++) {
            const float *row = here->weights[corner];
            mix.points[corner] = here->corners[corner];
            mix.weights[corner] =
                row[0] * direction.x + row[1] * direction.y + row[2] * direction.z;
            if (mix.weights[corner] < mix.weights[lowest]) lowest = corner;
        }
        if (mix.weights[lowest] > -NEGLIGIBLE_WEIGHT) break;
        self->triangle = here->neighbours[lowest];
    }
    return mix;
}

/* Returns one ear's extra gain for a source within a metre. Sets are measured from afar, but at
 * that range one ear is notably nearer than the other. */
static float near_field_gain(float distance_m, float toward_ear) {
    if (distance_m >= 1.0f) return 1.0f;
    const float near = EAR_OFFSET_M / distance_m, far = EAR_OFFSET_M;
    return sqrtf((1.0f + far * (far - 2.0f * toward_ear)) /
                 (1.0f + near * (near - 2.0f * toward_ear)));
}

/* Returns the responses, delays and gains for the source's current direction and distance. */
static placement place(trajectory *self, const treadle_hrtf *hrtf) {
    const float outside = smaller(self->distance_m / MIN_DISTANCE_M, 1.0f);
    placement next = {.mix = locate(self, hrtf, self->direction)};
    float *weights = next.mix.weights, total = FLT_MIN;
    for (int part = 0; part < 3; part++) total += weights[part] = larger(weights[part], 0.0f);
    for (int part = 0; part < 3; part++) weights[part] *= outside / total;
    if (outside < 1.0f) {
        next.mix.points[next.mix.count] = hrtf->centre;
        weights[next.mix.count++] = 1.0f - outside;
    }
    const float distance_m = larger(self->distance_m, MIN_DISTANCE_M);
    for (int ear = 0; ear < 2; ear++) {
        for (int part = 0; part < next.mix.count; part++)
            next.delays_frames[ear] +=
                weights[part] * hrtf->delays_frames[2 * next.mix.points[part] + ear];
        const float toward_ear = outside * (ear == 0 ? self->direction.y : -self->direction.y);
        next.gains[ear] = near_field_gain(distance_m, toward_ear) / distance_m;
    }
    return next;
}

/* Adds a placement, times a weight, to a sum of placements. */
static void add_weighted(placement *sum, const placement *one, float weight) {
    for (int ear = 0; ear < 2; ear++) {
        sum->delays_frames[ear] += weight * one->delays_frames[ear];
        sum->gains[ear] += weight * one->gains[ear];
    }
    for (int32_t part = 0; part < one->mix.count; part++) {
        int32_t same = 0;
        while (same < sum->mix.count && sum->mix.points[same] != one->mix.points[part]) same++;
        if (same == sum->mix.count) sum->mix.points[sum->mix.count++] = one->mix.points[part];
        sum->mix.weights[same] += weight * one->mix.weights[part];
    }
}

bool trajectory_advance(trajectory *self, const treadle_hrtf *hrtf, point direction,
                        float distance_m, placement *next) {
    const bool moved = direction.x != self->direction.x || direction.y != self->direction.y ||
                       direction.z != self->direction.z || distance_m != self->distance_m;
    if (moved || !self->begun) self->moves_left = self->begun ? SMOOTHED_MOVES : 1;
    if (self->moves_left == 0) return false;
    self->moves_left--;
    self->direction = direction, self->distance_m = distance_m;
    self->newest = (self->newest + 1) % SMOOTHED_MOVES;
    self->latest[self->newest] = place(self, hrtf);
    for (int move = 0; move < SMOOTHED_MOVES && !self->begun; move++)
        self->latest[move] = self->latest[self->newest];
    self->begun = true;
    *next = (placement){0};
    for (int move = 0; move < SMOOTHED_MOVES; move++)
        add_weighted(next, &self->latest[(self->newest + 1 + move) % SMOOTHED_MOVES],
                     MOVE_WEIGHTS[move]);
    return true;
}
