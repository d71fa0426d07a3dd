/* Implements Walker's kernel, which makes the force of a person walking, as GroundForce would
 * measure it. */
#include "dsp/random.h"
#include "dsp/triggers.h"

TREADLE_PARAMETERS(STEPS_PER_MINUTE, STRENGTH, VARIATION, ACROSS, ALONG);
TREADLE_TRIGGERS(STEP);

/* These are the contacts of one step. Times are for an easy pace; a faster walker gets through them
 * sooner. */
static const struct {
    float after_s, strength, rise_s;
} CONTACTS[] = {
    {0.0f, 1.0f, 0.0004f},   /* the heel */
    {0.085f, 0.6f, 0.0015f}, /* the ball and toes come down */
};
enum { CONTACT_COUNT = sizeof CONTACTS / sizeof *CONTACTS };
static const float EASY_STEPS_PER_MINUTE = 105.0f, MAX_WALK_PACE = 130.0f, MIN_RUN_PACE = 160.0f;
/* Each foot is this far from the walker's middle, as a fraction of the floor's width. */
static const float HALF_STANCE = 0.05f;
static const double FIRST_STEP_S = 0.1, RELEASE_S = 0.03;

/* Holds the timing and the strength of one contact with the floor, of the heel or the toes. */
typedef struct contact {
    float wait_frames, rise_frames, strength, risen_frames;
} contact;

typedef struct walker {
    random_stream rng;
    double rate_hz, steps_until_next;
    int64_t first_step_frame;
    contact contacts[CONTACT_COUNT];
    float force, retention, foot;
} walker;

static size_t state_bytes(const treadle_setup *setup) {
    (void)setup;
    return sizeof(walker);
}

static void prepare(void *state, const treadle_setup *setup) {
    *(walker *)state = (walker){.rng = {setup->seed},
                                .rate_hz = setup->rate_hz,
                                .first_step_frame = (int64_t)(FIRST_STEP_S * setup->rate_hz),
                                .retention = (float)(1.0 - smoothing(RELEASE_S, setup->rate_hz)),
                                .foot = 1.0f};
}

/* Returns a random factor between exp(-amount) and exp(amount). */
static float vary(walker *self, float amount) {
    return expf(amount * random_signed(&self->rng));
}

/* Starts a step with the other foot: schedules its contacts and emits its events. */
static void take_step(walker *self, treadle_block *block, const treadle_event *cause) {
    const int32_t i = cause->offset;
    float strength = value_at_event(block, cause, STRENGTH) * cause->values[0];
    const float variation = block->parameters[VARIATION].values[i];
    const float pace = block->parameters[STEPS_PER_MINUTE].values[i];
    const float haste = pace > 0.0f ? clamp(pace / EASY_STEPS_PER_MINUTE, 0.7f, 4.0f) : 1.0f;
    /* A runner lands harder and flatter, so that heel and toe nearly merge. */
    const float running =
        clamp((pace - MAX_WALK_PACE) / (MIN_RUN_PACE - MAX_WALK_PACE), 0.0f, 1.0f);
    strength *= 1.0f + 0.35f * running;
    self->foot = -self->foot;
    /* Nobody's two feet are alike. */
    strength *= vary(self, 0.35f * variation) * (1.0f + 0.12f * variation * self->foot);
    for (int k = 0; k < CONTACT_COUNT; k++) {
        const float wait_s =
            CONTACTS[k].after_s / (haste + 0.7f * running) * vary(self, 0.4f * variation);
        const float rise_s = CONTACTS[k].rise_s * vary(self, variation);
        const float scale = k ? CONTACTS[k].strength * vary(self, 0.6f * variation) : 1.0f;
        self->contacts[k] = (contact){.wait_frames = wait_s * (float)self->rate_hz,
                                      .rise_frames = rise_s * (float)self->rate_hz,
                                      .strength = strength * scale};
    }
    treadle_emit(block, (treadle_event){.offset = i, .kind = TREADLE_EVENT_STEP_ONSET});
    const float across = value_at_event(block, cause, ACROSS) + HALF_STANCE * self->foot;
    treadle_emit(block, (treadle_event){.offset = i,
                                        .kind = TREADLE_EVENT_STEP_PLACED,
                                        .values = {clamp(across, 0.0f, 1.0f),
                                                   value_at_event(block, cause, ALONG)}});
    treadle_emit(block, (treadle_event){
                            .offset = i, .kind = TREADLE_EVENT_STEP_MEASURED,
                            .values = {strength}});
}

/* Advances the contacts by a frame, and returns the force on the floor. */
static float next_force(walker *self) {
    self->force *= self->retention;
    for (contact *c = self->contacts; c < self->contacts + CONTACT_COUNT; c++) {
        if (c->risen_frames >= c->rise_frames || --c->wait_frames >= 0.0f) continue;
        const float risen = smaller(++c->risen_frames / c->rise_frames, 1.0f);
        self->force = larger(self->force, c->strength * risen);
    }
    if (self->force < 1e-6f) self->force = 0.0f;
    return self->force;
}

static void process(void *state, treadle_block *block) {
    walker *self = state;
    int32_t cursor = 0;
    for (int32_t i = 0; i < block->frames; i++) {
        const float pace = block->parameters[STEPS_PER_MINUTE].values[i];
        for (const treadle_event *event; (event = treadle_event_at(block, i, &cursor));)
            if (event->kind == TREADLE_EVENT_TRIGGER && event->index == STEP)
                take_step(self, block, event);
        if (pace > 0.0f && block->first_frame + i >= self->first_step_frame) {
            self->steps_until_next -= pace / (60.0 * self->rate_hz);
            if (self->steps_until_next <= 0.0) {
                const float variation = block->parameters[VARIATION].values[i];
                self->steps_until_next += 1.0 + 0.06 * variation * random_signed(&self->rng);
                take_step(self, block, &(treadle_event){.offset = i, .values = {1.0f}});
            }
        }
        block->outputs[0][i] = next_force(self);
    }
}

const treadle_plugin treadle_walker = {
    TREADLE_ABI_VERSION, parameter_names, trigger_names, state_bytes, prepare, NULL, process};
