/* What trees, walls and hills send back: a network of delays. A dry bird sounds like a toy. */
#ifndef TREADLE_DELAY_NETWORK_H
#define TREADLE_DELAY_NETWORK_H

#include "dsp/arena.h"
#include "kernels/soundscape/scene.h"

enum { AIR_DIFFUSERS = 4, AIR_PATHS = 8 };

typedef struct air_delay {
    float *samples;
    int32_t frames, head;
    float gain;
} air_delay;

typedef struct open_air {
    air_delay diffusers[AIR_DIFFUSERS], paths[AIR_PATHS];
    float gain;
} open_air;

/* [control] */
void open_air_lay_out(open_air *self, const treadle_scene *scene, double rate_hz, arena *memory);
/* [audio] Adds one tick of echo to both sides, and uses up `sent`. */
void open_air_add(open_air *self, float *sent, float *left, float *right);

#endif
