/* Defines plugins with one fault each, to show that the checks can fail. */
#include <math.h>
#include <stdlib.h>

#include "dsp/arena.h"

/* Holds two arrays, side by side in the state. */
typedef struct planted {
    float *first, *last;
} planted;

enum { COUNT = 16 }; /* as many as leave no padding */

/* Places the arrays in `state`, and returns the bytes that the state needs. */
static size_t lay_out(planted *self, void *state) {
    arena memory = {state, sizeof *self};
    self->first = ARENA_ARRAY(&memory, float, COUNT);
    self->last = ARENA_ARRAY(&memory, float, COUNT);
    return memory.used_bytes;
}

static size_t state_bytes(const treadle_setup *setup) {
    (void)setup;
    return lay_out(&(planted){0}, NULL);
}

static void prepare(void *state, const treadle_setup *setup) {
    (void)setup;
    lay_out(state, state);
}

/* Defines a plugin whose output is the expression `sample`, which may use the input `x`, the time
 * `frame` and the state `self`. */
#define PLANT(name, sample)                                                \
    static void name##_process(void *state, treadle_block *block) {        \
        planted *self = state;                                             \
        for (int32_t i = 0; i < block->frames; i++) {                      \
            const float x = block->inputs[0][i];                           \
            const int64_t frame = block->first_frame + i;                  \
            (void)self, (void)frame;                                       \
            block->outputs[0][i] = sample;                                 \
        }                                                                  \
    }                                                                      \
    const treadle_plugin name = {TREADLE_ABI_VERSION, .prepare = prepare,  \
                                 .state_bytes = state_bytes, .process = name##_process}

static void *volatile allocated;

PLANT(sound, x);
PLANT(not_finite, logf(x));
PLANT(block_dependent, i ? x : 0.0f);
PLANT(allocating, (free(allocated), allocated = malloc(1), x));
PLANT(endless, *self->first = fmaxf(*self->first, x));
PLANT(signed_counter, (int32_t)frame < 0 ? 0.0f : x);
PLANT(unsigned_counter, (uint32_t)frame < frame ? 0.0f : x);

PLANT(arena_overrun, self->first[COUNT] = x);
PLANT(block_overrun, block->inputs[0][i] + block->outputs[0][i + 1] * x);
PLANT(integer_overflow, x * (float)(INT32_MAX - 9 + i));
PLANT(float_overflow, (float)(int32_t)(x + 1e10f));
