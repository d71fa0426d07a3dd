/* Implements FilePlayer's kernel, which plays samples from memory, once or in a loop. */
#include "kernels/basic/file_player.h"

#include "dsp/mixing.h"
#include "dsp/units.h"

TREADLE_PARAMETERS(GAIN_DB);
TREADLE_TRIGGERS(PLAY, STOP);

static const double CUT_OFF_S = 0.005;
enum { HEADS = 4 };

/* A play head is one position in the file, with its level and how fast that fades. */
typedef struct play_head {
    int64_t position;
    float level, fade_step;
} play_head;

/* Holds a FilePlayer's file and play heads. The newest head plays; those that it interrupted fade
 * out, so that a restart does not click. */
typedef struct file_player {
    treadle_file_player_config file;
    play_head heads[HEADS];
    int newest;
    float cut_off_frames;
} file_player;

static size_t state_bytes(const treadle_setup *setup) {
    (void)setup;
    return sizeof(file_player);
}

static void prepare(void *state, const treadle_setup *setup) {
    file_player *self = state;
    self->file = *(const treadle_file_player_config *)setup->config;
    self->cut_off_frames = (float)(CUT_OFF_S * setup->rate_hz);
    self->heads[0].level = self->file.autoplay ? 1.0f : 0.0f;
}

/* Fades out the head that plays, and starts a new one if the trigger is `play`. */
static void execute_trigger(file_player *self, const treadle_event *trigger) {
    play_head *head = &self->heads[self->newest];
    if (head->fade_step == 0.0f) head->fade_step = head->level / self->cut_off_frames;
    if (trigger->index != PLAY) return;
    self->newest = (self->newest + 1) % HEADS;
    self->heads[self->newest] = (play_head){.level = trigger->values[0]};
}

/* Adds a head's frame to frame i of the outputs, and moves the head on. */
static void play_frame(const file_player *self, play_head *head, treadle_block *block, int32_t i) {
    const float *frame = self->file.samples + head->position * block->output_count;
    for (int32_t channel = 0; channel < block->output_count; channel++)
        block->outputs[channel][i] += head->level * frame[channel];
    head->level = larger(head->level - head->fade_step, 0.0f);
    if (++head->position < self->file.frames) return;
    head->position = 0;
    if (!self->file.loop) head->level = 0.0f;
}

static void process(void *state, treadle_block *block) {
    file_player *self = state;
    int32_t cursor = 0;
    for (int32_t i = 0; i < block->frames; i++) {
        for (const treadle_event *event; (event = treadle_event_at(block, i, &cursor));)
            if (event->kind == TREADLE_EVENT_TRIGGER) execute_trigger(self, event);
        for (int32_t channel = 0; channel < block->output_count; channel++)
            block->outputs[channel][i] = 0.0f;
        for (play_head *head = self->heads; head < self->heads + HEADS; head++)
            if (head->level > 0.0f) play_frame(self, head, block, i);
    }
    for (int32_t channel = 0; channel < block->output_count; channel++)
        apply_gain_db(&block->parameters[GAIN_DB], block->outputs[channel], block->outputs[channel],
                      block->frames);
}

const treadle_plugin treadle_file_player = {
    TREADLE_ABI_VERSION, parameter_names, trigger_names, state_bytes, prepare, NULL, process};
