/* Implements Binaural's kernel, which places one source around the head. The config is a
 * treadle_binaural, and the inputs are the source's channels, then its Head's. */
#include "kernels/binaural/source.h"

#include "dsp/mixing.h"
#include "kernels/binaural/hrtf_panner.h"

TREADLE_PARAMETERS(AZIMUTH_DEG, ELEVATION_DEG, DISTANCE_M, GAIN_DB);

/* Holds a placed source's panner, and the readings of its position since the last move. */
typedef struct source {
    int32_t channels;
    /* The readings are kept as the first, and the sum of how the rest differ from it. */
    int32_t readings;
    float first[GAIN_DB], drift[GAIN_DB];
    hrtf_panner panner;
} source;

static size_t lay_out(source *self, const treadle_setup *setup, void *state) {
    const treadle_binaural *config = setup->config;
    arena memory = {state, sizeof *self};
    self->channels = config->channels;
    hrtf_panner_lay_out(&self->panner, config->hrtf, setup, &memory);
    return memory.used_bytes;
}

static size_t state_bytes(const treadle_setup *setup) { return lay_out(&(source){0}, setup, NULL); }

static void prepare(void *state, const treadle_setup *setup) { lay_out(state, setup, state); }

/* Wraps a difference of angles into the range from -180 to 180 degrees. */
static float wrapped_deg(float angle_deg) {
    return angle_deg - 360.0f * (float)((int32_t)(angle_deg * (1.0f / 360.0f) + 2.5f) - 2);
}

/* Adds the azimuth, elevation and distance at one frame to this move's readings. */
static void take_reading(source *self, const treadle_parameter *parameters, int32_t frame) {
    for (int k = AZIMUTH_DEG; k <= DISTANCE_M; k++) {
        if (self->readings == 0) self->first[k] = parameters[k].values[frame], self->drift[k] = 0;
        const float change = parameters[k].values[frame] - self->first[k];
        self->drift[k] += k == AZIMUTH_DEG ? wrapped_deg(change) : change;
    }
    self->readings++;
}

/* Points the panner at the mean of the readings since the last move. */
static void aim(source *self, rotation head) {
    float mean[GAIN_DB];
    for (int k = AZIMUTH_DEG; k <= DISTANCE_M; k++)
        mean[k] = self->first[k] + self->drift[k] / (float)self->readings;
    self->readings = 0;
    hrtf_panner_aim(&self->panner, direction_at(mean[AZIMUTH_DEG], mean[ELEVATION_DEG]),
                    mean[DISTANCE_M], head);
}

static void process(void *state, treadle_block *block) {
    source *self = state;
    float *left = block->outputs[0], *right = block->outputs[1];
    const float *input = mono_input(block, self->channels, 0, block->frames, left);
    for (int32_t start = 0, frames; start < block->frames; start += frames) {
        const int64_t frame = block->first_frame + start;
        int32_t reading = start + (int32_t)(-frame & (READING_FRAMES - 1));
        frames = frames_in_tick(frame, TICK, block->frames - start);
        if (hrtf_panner_is_due(&self->panner, frame)) {
            take_reading(self, block->parameters, start);
            aim(self, head_at(block, self->channels, start));
            reading += READING_FRAMES;
        }
        for (; reading < start + frames; reading += READING_FRAMES)
            take_reading(self, block->parameters, reading);
        hrtf_panner_run(&self->panner, frame, input + start, left + start, right + start, frames);
    }
    apply_gain_db(&block->parameters[GAIN_DB], left, left, block->frames);
    apply_gain_db(&block->parameters[GAIN_DB], right, right, block->frames);
}

const treadle_plugin treadle_binaural_source = {
    TREADLE_ABI_VERSION, parameter_names, NULL, state_bytes, prepare, NULL, process};
