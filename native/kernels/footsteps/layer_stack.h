/* The running layers of one ground or shoe. */
#ifndef TREADLE_LAYER_STACK_H
#define TREADLE_LAYER_STACK_H

#include "kernels/footsteps/ground.h"

typedef struct layer_stack {
    const treadle_layers *config;
    void **states;
    float share; /* of the foot's energy */
    float shift_octaves;  /* how far a tilt is to move the spectrum of new sound */
    float tilted_octaves; /* the shift that `tilt` gives; it follows when the stack next runs */
    spectral_tilt tilt;
    bool sounding;
} layer_stack;

typedef struct stack_mix {
    layer_sound heard;
    float felt[MODES_TICK_FRAMES];
} stack_mix;

/* [control] */
layer_stack stack_create(const treadle_layers *config, const treadle_setup *setup, arena *memory);

/* [audio] Adds its sound. What it was given earlier rings out whatever its share is now. */
void stack_run(layer_stack *self, const footfall *foot, stack_mix *mix);
void stack_relieve(layer_stack *self);

#endif
