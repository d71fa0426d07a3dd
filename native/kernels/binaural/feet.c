/* Implements Feet's kernel, which places steps on the floor below the head. The config and the
 * inputs are those of source.c.
 *
 * A step is located by its first milliseconds, so it cannot glide over from the other foot. Two
 * panners alternate: the idle one jumps to the new place, and the sound is handed over to it. */
#include "kernels/binaural/hrtf_panner.h"
#include "kernels/binaural/source.h"

TREADLE_PARAMETERS(HEIGHT_M, AHEAD_M, FLOOR_M);

static const double HAND_OVER_S = 0.0005;
/* A panner divides a sound's power between the ears, where steps that are not placed fill both.
 * This gain makes up for that. */
static const float BOTH_EARS = 1.41421356f;

/* Holds a panner and the last placing event for each of two feet, and which of them is sounding. */
typedef struct feet {
    int32_t channels, foot, hand_over_frames;
    int64_t handed_over_frame;
    bool awaits_place;
    treadle_event places[2];
    hrtf_panner panners[2];
} feet;

static size_t lay_out(feet *self, const treadle_setup *setup, void *state) {
    const treadle_binaural *config = setup->config;
    arena memory = {state, sizeof *self};
    self->channels = config->channels;
    self->hand_over_frames = (int32_t)ceil(HAND_OVER_S * setup->rate_hz);
    self->handed_over_frame = INT32_MIN;
    for (int foot = 0; foot < 2; foot++) {
        self->places[foot] = (treadle_event){.values = {0.5f, 0.5f}};
        hrtf_panner_lay_out(&self->panners[foot], config->hrtf, setup, &memory);
    }
    return memory.used_bytes;
}

static size_t state_bytes(const treadle_setup *setup) { return lay_out(&(feet){0}, setup, NULL); }

static void prepare(void *state, const treadle_setup *setup) { lay_out(state, setup, state); }

/* Applies a step's event. A new step's place hands the sound over to the idle panner, if that has
 * fallen silent. */
static void handle_event(feet *self, const treadle_event *event, int64_t frame) {
    self->awaits_place |= event->kind == TREADLE_EVENT_STEP_ONSET;
    if (event->kind != TREADLE_EVENT_STEP_PLACED) return;
    hrtf_panner *idle = &self->panners[!self->foot];
    const int64_t idle_frames = frame - self->handed_over_frame - self->hand_over_frames;
    if (self->awaits_place && idle_frames > hrtf_panner_memory_frames(idle)) {
        hrtf_panner_restart(idle);
        self->foot = !self->foot;
        self->handed_over_frame = frame;
    }
    self->awaits_place = false;
    self->places[self->foot] = *event;
}

/* Points one foot's panner at its last place on the floor. */
static void aim(feet *self, int foot, const treadle_block *block, int32_t frame) {
    const float *place = self->places[foot].values;
    const float floor_m = block->parameters[FLOOR_M].values[frame];
    const float across = clamp(place[0], 0.0f, 1.0f), along = clamp(place[1], 0.0f, 1.0f);
    const point spot = {block->parameters[AHEAD_M].values[frame] +
                            (along - 0.5f) * (place[3] > 0.0f ? place[3] : floor_m),
                        (0.5f - across) * (place[2] > 0.0f ? place[2] : floor_m),
                        -block->parameters[HEIGHT_M].values[frame]};
    hrtf_panner_aim(&self->panners[foot], scaled(spot, 1.0f / length_of(spot)), 1.0f,
                    head_at(block, self->channels, frame));
}

/* Renders frames that lie within one tick and between events, through both panners. */
static void run_stretch(feet *self, treadle_block *block, int32_t start, int32_t frames) {
    const int64_t frame = block->first_frame + start;
    float *left = block->outputs[0] + start, *right = block->outputs[1] + start;
    float sounds[2][TICK], other_right[TICK];
    const float *mono = mono_input(block, self->channels, start, frames, left);
    const float since = (float)(frame - self->handed_over_frame + 1);
    for (int32_t i = 0; i < frames; i++) {
        const float fraction = smaller((since + (float)i) / (float)self->hand_over_frames, 1.0f);
        sounds[self->foot][i] = BOTH_EARS * fraction * mono[i];
        sounds[!self->foot][i] = BOTH_EARS * (1.0f - fraction) * mono[i];
    }
    for (int foot = 0; foot < 2; foot++)
        if (hrtf_panner_is_due(&self->panners[foot], frame)) aim(self, foot, block, start);
    hrtf_panner_run(&self->panners[0], frame, sounds[0], left, right, frames);
    hrtf_panner_run(&self->panners[1], frame, sounds[1], sounds[1], other_right, frames);
    for (int32_t i = 0; i < frames; i++) left[i] += sounds[1][i], right[i] += other_right[i];
}

static void process(void *state, treadle_block *block) {
    feet *self = state;
    int32_t cursor = 0;
    for (int32_t start = 0, frames; start < block->frames; start += frames) {
        const int64_t frame = block->first_frame + start;
        for (const treadle_event *event; (event = treadle_event_at(block, start, &cursor));)
            handle_event(self, event, frame);
        frames = cursor < block->event_count ? block->events[cursor].offset : block->frames;
        frames = frames_in_tick(frame, TICK, frames - start);
        run_stretch(self, block, start, frames);
    }
}

const treadle_plugin treadle_feet = {
    TREADLE_ABI_VERSION, parameter_names, NULL, state_bytes, prepare, NULL, process};
