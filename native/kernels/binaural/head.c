/* Implements Head's kernel. It gives the listener's orientation as a quaternion on four outputs,
 * which changes once in each move (see space.h). */
#include <stdbool.h>

#include "kernels/binaural/space.h"

TREADLE_PARAMETERS(YAW_DEG, PITCH_DEG, ROLL_DEG);
TREADLE_TRIGGERS(RECENTRE);

/* Holds the head's current and zero orientations, and its mean over a move. */
typedef struct head {
    int32_t move_frames;
    float angles_deg[3];
    rotation heading, tilt;           /* of angles_deg */
    rotation zero_heading, zero_tilt; /* at the last recentring */
    rotation sum, mean;
} head;

static size_t state_bytes(const treadle_setup *setup) {
    (void)setup;
    return sizeof(head);
}

static void prepare(void *state, const treadle_setup *setup) {
    head *self = state;
    self->move_frames = move_frames_at(setup->rate_hz);
    self->heading = self->tilt = self->zero_heading = self->zero_tilt = STRAIGHT_AHEAD;
    self->mean = STRAIGHT_AHEAD;
}

/* Reads yaw, pitch and roll at a frame, and converts them to rotations if they have changed. */
static void read_angles(head *self, const treadle_block *block, int32_t frame) {
    bool changed = false;
    for (int axis = YAW_DEG; axis <= ROLL_DEG; axis++) {
        changed |= self->angles_deg[axis] != block->parameters[axis].values[frame];
        self->angles_deg[axis] = block->parameters[axis].values[frame];
    }
    if (!changed) return;
    const float yaw = 0.5f * RADIANS_PER_DEGREE * self->angles_deg[YAW_DEG];
    const float pitch = 0.5f * RADIANS_PER_DEGREE * self->angles_deg[PITCH_DEG];
    const float roll = 0.5f * RADIANS_PER_DEGREE * self->angles_deg[ROLL_DEG];
    self->heading = (rotation){cosf(yaw), 0.0f, 0.0f, sinf(yaw)};
    self->tilt = composed((rotation){cosf(pitch), 0.0f, -sinf(pitch), 0.0f},
                          (rotation){cosf(roll), sinf(roll), 0.0f, 0.0f});
}

static float dot(rotation a, rotation b) { return a.w * b.w + a.x * b.x + a.y * b.y + a.z * b.z; }

static rotation plus_scaled(rotation a, rotation b, float by) {
    return (rotation){a.w + by * b.w, a.x + by * b.x, a.y + by * b.y, a.z + by * b.z};
}

/* Returns the head's orientation relative to the last recentring. A tracker's heading is off in the
 * world, and its tilt on the head. Each is undone on its own side, so that turning on the spot
 * stays level. */
static rotation orientation(const head *self) {
    return composed(composed(inverse(self->zero_heading), self->heading),
                    composed(self->tilt, inverse(self->zero_tilt)));
}

/* Adds the current orientation to this move's sum, and takes the mean if the move ends here. */
static void take_reading(head *self, bool ends_move) {
    const rotation now = orientation(self);
    self->sum = plus_scaled(self->sum, now, dot(self->sum, now) < 0.0f ? -1.0f : 1.0f);
    if (!ends_move) return;
    self->mean = plus_scaled((rotation){0}, self->sum, 1.0f / sqrtf(dot(self->sum, self->sum)));
    self->sum = (rotation){0};
}

static void process(void *state, treadle_block *block) {
    head *self = state;
    int32_t cursor = 0;
    for (int32_t start = 0, end; start < block->frames; start = end) {
        const int64_t frame = block->first_frame + start;
        while (treadle_event_at(block, start, &cursor)) {
            read_angles(self, block, start);
            self->zero_heading = self->heading, self->zero_tilt = self->tilt;
        }
        if (frame % READING_FRAMES == 0) {
            read_angles(self, block, start);
            take_reading(self, frame % self->move_frames == 0);
        }
        end = cursor < block->event_count ? block->events[cursor].offset : block->frames;
        end = start + frames_in_tick(frame, READING_FRAMES, end - start);
        const float parts[] = {self->mean.w, self->mean.x, self->mean.y, self->mean.z};
        for (int part = 0; part < HEAD_CHANNELS; part++)
            for (int32_t i = start; i < end; i++) block->outputs[part][i] = parts[part];
    }
}

const treadle_plugin treadle_head = {
    TREADLE_ABI_VERSION, parameter_names, trigger_names, state_bytes, prepare, NULL, process};
