#include "kernels/binaural/course.h"

/* Of each of two poles: enough to hide positions that arrive 60 times a second. */
static const double SMOOTHING_S = 0.005;
static const float CLOSE_ENOUGH = 1e-5f;
/* Nearer than this, a source gets no louder and fades to the middle of the head. */
static const float NEAREST_M = 0.25f;
static const float EAR_OFFSET_M = 0.09f;
static const int MOST_TRIANGLES_CROSSED = 2000;

course course_for(double rate_hz) {
    return (course){.smoothing = (float)smoothing(SMOOTHING_S, rate_hz / move_frames_at(rate_hz))};
}

static bool is_close(bearing a, bearing b) {
    return fabsf(a.direction.x - b.direction.x) + fabsf(a.direction.y - b.direction.y) +
               fabsf(a.direction.z - b.direction.z) < CLOSE_ENOUGH &&
           fabsf(a.distance_m - b.distance_m) < CLOSE_ENOUGH * (1.0f + b.distance_m);
}

static bearing toward(bearing from, bearing to, float share) {
    const point a = from.direction, b = to.direction;
    return (bearing){
        {a.x + share * (b.x - a.x), a.y + share * (b.y - a.y), a.z + share * (b.z - a.z)},
        from.distance_m + share * (to.distance_m - from.distance_m)};
}

/* Walks from the last triangle, always across the edge that the direction lies furthest beyond. */
static mixture locate(course *self, const treadle_hrtf *hrtf, point direction) {
    mixture mix = {.count = 3};
    for (int crossed = 0; crossed < MOST_TRIANGLES_CROSSED; crossed++) {
        const treadle_hrtf_triangle *here = hrtf->triangles + self->triangle;
        int least = 0;
        for (int corner = 0; corner < 3; corner++) {
            const float *row = here->weights[corner];
            mix.points[corner] = here->corners[corner];
            mix.weights[corner] = row[0] * direction.x + row[1] * direction.y + row[2] * direction.z;
            if (mix.weights[corner] < mix.weights[least]) least = corner;
        }
        if (mix.weights[least] > -CLOSE_ENOUGH) break;
        self->triangle = here->neighbours[least];
    }
    return mix;
}

/* Sets are measured from afar. Within a metre, one ear is notably nearer than the other. */
static float nearness(float distance_m, float toward_ear) {
    if (distance_m >= 1.0f) return 1.0f;
    const float near = EAR_OFFSET_M / distance_m, far = EAR_OFFSET_M;
    return sqrtf((1.0f + far * (far - 2.0f * toward_ear)) /
                 (1.0f + near * (near - 2.0f * toward_ear)));
}

static placement place(course *self, const treadle_hrtf *hrtf) {
    /* A jump to the opposite side has no short way round, and goes through the middle too. */
    const float length = length_of(self->smooth.direction);
    const float outside =
        smaller(2.0f * length, 1.0f) * smaller(self->smooth.distance_m / NEAREST_M, 1.0f);
    const point direction =
        length > CLOSE_ENOUGH ? scaled(self->smooth.direction, 1.0f / length) : (point){1, 0, 0};
    placement next = {.mix = locate(self, hrtf, direction)};
    float *weights = next.mix.weights, total = FLT_MIN;
    for (int corner = 0; corner < 3; corner++) total += weights[corner] = larger(weights[corner], 0);
    for (int corner = 0; corner < 3; corner++) weights[corner] *= outside / total;
    if (outside < 1.0f) {
        next.mix.points[next.mix.count] = hrtf->centre;
        weights[next.mix.count++] = 1.0f - outside;
    }
    const float distance_m = larger(self->smooth.distance_m, NEAREST_M);
    for (int ear = 0; ear < 2; ear++) {
        for (int corner = 0; corner < next.mix.count; corner++)
            next.delays_frames[ear] +=
                weights[corner] * hrtf->delays_frames[2 * next.mix.points[corner] + ear];
        const float toward_ear = outside * (ear == 0 ? direction.y : -direction.y);
        next.gains[ear] = nearness(distance_m, toward_ear) / distance_m;
    }
    return next;
}

bool course_advance(course *self, const treadle_hrtf *hrtf, bearing target, placement *next) {
    if (!self->begun) {
        self->rough = self->smooth = target;
        self->begun = true;
    } else if (is_close(self->rough, target) && is_close(self->smooth, target)) {
        return false;
    } else {
        self->rough = toward(self->rough, target, self->smoothing);
        self->smooth = toward(self->smooth, self->rough, self->smoothing);
    }
    *next = place(self, hrtf);
    return true;
}
