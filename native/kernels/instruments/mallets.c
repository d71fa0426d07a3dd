/* The Mallets kernel: strikes each note's modal body with a mallet of its own. An object's `shapes`
 * count each mode's nodes, as on a free bar. */
#include "dsp/physical/striker.h"
#include "kernels/instruments/poly_modal.h"

TREADLE_PARAMETERS(OBJECT, DAMPING, WIDTH, GAIN_DB, SHAKER_GAIN_DB, HARDNESS, POSITION);

/* Wound and rubber heads stiffen faster than Hertz's sphere, so velocity changes the tone more. */
static const double HEAD_EXPONENT = 2.3, HEAD_MASS_KG = 0.025, DISSIPATION_S_PER_M = 0.1;
static const double FULL_SPEED_MPS = 2.0, VELOCITY_CURVE = 1.4;
static const double HARDNESS_RANGE = 3.5, MIN_CONTACT_S = 0.00014, MAX_STROKE_S = 0.05;
/* A mallet that stayed for longer would cancel the note that it plays. */
static const double MAX_CYCLES_IN_CONTACT = 0.9;

/* Holds one voice's mallet head, and how long its stroke may still last. */
typedef struct mallet {
    striker head;
    int32_t frames_left;
} mallet;

/* Holds the kernel's state: the voices, and a mallet for each. */
typedef struct mallets {
    poly_modal poly;
    mallet *mallets;
} mallets;

/* Returns the displacement of a free bar's mode that has so many nodes. `along` is a fraction of
 * the length, up to a half. */
static float bar_shape(double nodes, double along) {
    const float angle = (float)((nodes - 0.5) * PI * along);
    return 0.70710678f * (cosf(angle) - sinf(angle) + expf(-angle));
}

/* Returns a mode's displacement at `position`, which goes from 0 at an end to 1 in the middle. */
static float shape_at(const treadle_keyed_object *object, int32_t mode, float position) {
    if (!object->spots) return bar_shape(object->shapes[mode], 0.5 * position);
    const float place = position * (TREADLE_SPOTS - 1);
    const int32_t before = (int32_t)smaller(place, TREADLE_SPOTS - 2);
    const float *spot = object->spots + mode * TREADLE_SPOTS + before;
    return spot[0] + (place - (float)before) * (spot[1] - spot[0]);
}

/* Throws a mallet at a voice's body, with the note's velocity and the present hardness and
 * position. */
static void strike(poly_modal *poly, int32_t slot, const treadle_block *block, int32_t frame) {
    const voice *voice = &poly->voices.slots[slot];
    voice_body *own = &poly->bodies[slot];
    mallet *self = &((mallets *)poly)->mallets[slot];
    const float position = block->parameters[POSITION].values[frame];
    for (int32_t i = 0; i < own->note->count; i++)
        own->body.shape[i] = mode_is_audible(own, i) ? shape_at(own->object, i, position) : 0;
    body_touch(&own->body);
    const float hardness =
        clamp(block->parameters[HARDNESS].values[frame] + 0.5f * voice->timbre, 0.0f, 1.0f);
    const double contact_s = fmin(own->note->contact_s * pow(HARDNESS_RANGE, 1.0 - 2.0 * hardness),
                                  MAX_CYCLES_IN_CONTACT / own->note->pitch_hz);
    *self = (mallet){{.rate_hz = poly->rate_hz}, (int32_t)(MAX_STROKE_S * poly->rate_hz)};
    striker_shape(&self->head, HEAD_MASS_KG, fmax(contact_s, MIN_CONTACT_S), HEAD_EXPONENT);
    self->head.contact.dissipation_s_per_m = DISSIPATION_S_PER_M;
    striker_place(&self->head, FULL_SPEED_MPS * pow(voice->velocity, VELOCITY_CURVE));
}

/* Lets the body ring freely once its stroke is over. */
static void tick(poly_modal *poly, int32_t slot, const treadle_block *block, int32_t frame) {
    (void)block, (void)frame;
    poly->bodies[slot].touched = ((mallets *)poly)->mallets[slot].frames_left > 0;
}

/* Advances the mallet and its body together, and adds the sound and the force. */
static void excite(poly_modal *poly, int32_t slot, float *heard, float *impacts_n, int32_t frames) {
    mallet *self = &((mallets *)poly)->mallets[slot];
    body *bar = &poly->bodies[slot].body;
    for (int32_t i = 0; i < frames; i++) {
        double force_n = 0.0;
        if (self->frames_left > 0) {
            force_n = striker_step(&self->head, 0.0, bar->free_motion, bar->compliance);
            const bool rebounded = self->head.motion_m <= 0.0 && !striker_touches(&self->head);
            self->frames_left = rebounded ? 0 : self->frames_left - 1;
        }
        heard[i] += body_push(bar, force_n);
        impacts_n[i] += (float)force_n;
    }
}

/* Places the voices and their mallets after the struct, and returns the total bytes. */
static size_t lay_out(mallets *self, const treadle_setup *setup, void *state) {
    static const exciter striking = {strike, tick, excite, NULL};
    arena memory = {state, sizeof *self};
    poly_modal_lay_out(&self->poly, &striking, setup, &memory);
    self->mallets = ARENA_ARRAY(&memory, mallet, self->poly.voices.slot_count);
    return memory.used_bytes;
}

static size_t state_bytes(const treadle_setup *setup) {
    return lay_out(&(mallets){0}, setup, NULL);
}
static void prepare(void *state, const treadle_setup *setup) { lay_out(state, setup, state); }
static void reset(void *state) { poly_modal_silence(state); }
static void process(void *state, treadle_block *block) { poly_modal_process(state, block); }

const treadle_plugin treadle_mallets = {
    TREADLE_ABI_VERSION, parameter_names, NULL, state_bytes, prepare, reset, process};
