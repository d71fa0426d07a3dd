/* Adds the echo of a scene's trees, walls and hills, with a feedback delay network. A dry bird
 * sounds like a toy. */
#ifndef TREADLE_DELAY_NETWORK_H
#define TREADLE_DELAY_NETWORK_H

#include "dsp/arena.h"
#include "kernels/soundscape/scene.h"

enum { ECHO_DIFFUSERS = 4, ECHO_PATHS = 8 };

/* Holds one delay line: its ring of samples, and the gain on its output. */
typedef struct delay_line {
    float *samples;
    int32_t frames, head;
    float gain;
} delay_line;

/* Holds a feedback delay network: all-pass diffusers in a row, and then delay lines that feed each
 * other. */
typedef struct delay_network {
    delay_line diffusers[ECHO_DIFFUSERS], paths[ECHO_PATHS];
    float gain;
} delay_network;

/* [control] Allocates the delay lines from the arena, and sets their gains for the scene's decay
 * and level of echo. */
void delay_network_lay_out(delay_network *self, const treadle_scene *scene, double rate_hz,
                           arena *memory);
/* [audio] Feeds one tick of `sent` to the network, and adds the echo to both sides. `sent` is
 * overwritten. */
void delay_network_add(delay_network *self, float *sent, float *left, float *right);

#endif
