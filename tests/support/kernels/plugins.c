/* Defines small plugins that each break or probe one of the engine's rules. */
#include <float.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>

#include "treadle_plugin.h"

static size_t one_float(const treadle_setup *setup) {
    (void)setup;
    return sizeof(float);
}

/* Copies the input to the output. */
static void pass(treadle_block *block) {
    for (int i = 0; i < block->frames; i++) block->outputs[0][i] = block->inputs[0][i];
}

/* Passes its input, until one sample above 0.9 poisons its state for good. */
static void fragile_process(void *state, treadle_block *block) {
    float *poison = state;
    for (int i = 0; i < block->frames; i++) {
        if (fabsf(block->inputs[0][i]) > 0.9f) *poison = block->inputs[0][i] > 0 ? NAN : INFINITY;
        block->outputs[0][i] = block->inputs[0][i] + *poison;
    }
}

/* Passes its input, and allocates memory in every block. */
static void allocating_process(void *state, treadle_block *block) {
    void *volatile memory = malloc(16);
    free(memory);
    (void)state;
    pass(block);
}

/* Passes its input, and takes a lock in every block. */
static void locking_process(void *state, treadle_block *block) {
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&mutex);
    pthread_mutex_unlock(&mutex);
    (void)state;
    pass(block);
}

/* Gives 0.5 if a denormal survives, and 0.25 if it is flushed. */
static void denormal_process(void *state, treadle_block *block) {
    volatile float smallest = FLT_MIN, tiny = smallest / 4;
    for (int i = 0; i < block->frames; i++) block->outputs[0][i] = tiny * 4 > 0 ? 0.5f : 0.25f;
    (void)state;
}

const treadle_plugin fragile = {
    TREADLE_ABI_VERSION, .state_bytes = one_float, .process = fragile_process};
const treadle_plugin allocating = {TREADLE_ABI_VERSION, .process = allocating_process};
const treadle_plugin locking = {TREADLE_ABI_VERSION, .process = locking_process};
const treadle_plugin denormal = {TREADLE_ABI_VERSION, .process = denormal_process};
const treadle_plugin from_the_future = {TREADLE_ABI_VERSION + 1, .process = denormal_process};
