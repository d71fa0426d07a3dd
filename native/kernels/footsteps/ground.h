/* A ground is a list of layers, which all answer the same foot. */
#ifndef TREADLE_GROUND_H
#define TREADLE_GROUND_H

#include "dsp/modes.h"
#include "dsp/random.h"

/* python: begin */
enum treadle_layer_kind { TREADLE_LAYER_IMPACT = 0, TREADLE_LAYER_GRAINS = 1 };

typedef struct treadle_layer {
    int32_t kind;
    float headphone_gain, shaker_gain;
    const void *config; /* the struct that goes with the kind */
} treadle_layer;

typedef struct treadle_ground {
    int32_t layer_count;
    const treadle_layer *layers;
} treadle_ground;
/* python: end */

/* What the foot does during a stretch of frames that stays within one tick. */
typedef struct footfall {
    int64_t first_frame;
    int32_t frames;
    const float *energy; /* brought in each frame; a step of force 1 brings 1 in all */
    const float *force;
    bool new_step;       /* at the first frame */
} footfall;

/* Two channels with unrelated detail, or the same sound twice. */
typedef struct layer_sound {
    float sides[2][MODES_TICK_FRAMES];
} layer_sound;

typedef struct layer_type {
    /* [control] Takes its state from the arena, and fills it unless the arena only measures. */
    void *(*create)(const void *config, const treadle_setup *setup, random_stream chance,
                    arena *memory);
    /* [audio] False if it is silent, and has then written nothing. */
    bool (*run)(void *layer, const footfall *foot, layer_sound *sound);
} layer_type;

extern const layer_type impact_layer, grain_layer;

#endif
