/* Implements Lfo's kernel, a low-frequency oscillator. */
#include "dsp/units.h"
#include "treadle_plugin.h"

TREADLE_PARAMETERS(RATE_HZ, LOW, HIGH, PHASE, SHAPE);
enum { SINE, TRIANGLE, RAMP, SQUARE };

/* A cycle is 2^64, so the phase wraps by itself and loses nothing in a year of running. */
#define CYCLE 18446744073709551616.0

typedef struct lfo {
    uint64_t phase;
    double step_per_hz;
} lfo;

static size_t state_bytes(const treadle_setup *setup) {
    (void)setup;
    return sizeof(lfo);
}

static void prepare(void *state, const treadle_setup *setup) {
    ((lfo *)state)->step_per_hz = CYCLE / setup->rate_hz;
}

/* Returns the wave's value, from 0 to 1, at this fraction of a cycle. Every shape starts at 0. */
static inline float wave_at(float cycle, float shape) {
    const float triangle = 1.0f - fabsf(1.0f - 2.0f * cycle);
    /* The sine is the triangle, bent by the Taylor series of sin: no call, so the loop
     * vectorises. */
    const float x = (float)PI * (triangle - 0.5f), xx = x * x;
    const float sine =
        x * (1 - xx / 6 * (1 - xx / 20 * (1 - xx / 42 * (1 - xx / 72 * (1 - xx / 110)))));
    const float rounded = shape == SINE ? 0.5f + 0.5f * sine : triangle;
    const float edged = shape == RAMP ? cycle : (float)(cycle >= 0.5f);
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
        const float cycles = output[i] + offset[i];
        output[i] =
            low[i] + (high[i] - low[i]) * wave_at(cycles - (float)(int32_t)cycles, shape[i]);
    }
}

const treadle_plugin treadle_lfo = {
    TREADLE_ABI_VERSION, parameter_names, NULL, state_bytes, prepare, NULL, process};
