#include "dsp/units.h"
#include "treadle_plugin.h"

TREADLE_PARAMETERS(RATE_HZ, LOW, HIGH, PHASE, SHAPE);
enum { SINE, TRIANGLE, RAMP, SQUARE };

/* A turn is 2^64, so the phase wraps by itself and loses nothing in a year of running. */
#define TURN 18446744073709551616.0

typedef struct lfo {
    uint64_t phase;
    double step_per_hz;
} lfo;

static size_t state_bytes(const treadle_setup *setup) {
    (void)setup;
    return sizeof(lfo);
}

static void prepare(void *state, const treadle_setup *setup) {
    ((lfo *)state)->step_per_hz = TURN / setup->rate_hz;
}

/* From 0 at the start of a turn, to 1. */
static inline float share_at(float turn, float shape) {
    const float triangle = 1.0f - fabsf(1.0f - 2.0f * turn);
    /* The triangle, bent by the Taylor series of sin: no call, so the loop vectorises. */
    const float x = (float)PI * (triangle - 0.5f), xx = x * x;
    const float sine =
        x * (1 - xx / 6 * (1 - xx / 20 * (1 - xx / 42 * (1 - xx / 72 * (1 - xx / 110)))));
    const float rounded = shape == SINE ? 0.5f + 0.5f * sine : triangle;
    const float edged = shape == RAMP ? turn : (float)(turn >= 0.5f);
    return shape < RAMP ? rounded : edged;
}

static void process(void *state, treadle_block *block) {
    lfo *self = state;
    const treadle_parameter *all = block->parameters;
    float *restrict output = block->outputs[0];
    uint64_t phase = self->phase;
    for (int32_t i = 0; i < block->frames; i++) {
        output[i] = (float)(int32_t)(phase >> 40) * 0x1p-24f; /* the 24 bits that a float holds */
        phase += (uint64_t)(int64_t)(all[RATE_HZ].values[i] * self->step_per_hz);
    }
    self->phase = phase;
    const float *low = all[LOW].values, *high = all[HIGH].values;
    const float *offset = all[PHASE].values, *shape = all[SHAPE].values;
    for (int32_t i = 0; i < block->frames; i++) {
        const float turns = output[i] + offset[i];
        output[i] = low[i] + (high[i] - low[i]) * share_at(turns - (float)(int32_t)turns, shape[i]);
    }
}

const treadle_plugin treadle_lfo = {
    TREADLE_ABI_VERSION, parameter_names, NULL, state_bytes, prepare, NULL, process};
