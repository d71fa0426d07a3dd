/* Runs the layers of one ground or shoe together, as a stack, and mixes their sound. */
#ifndef TREADLE_LAYER_STACK_H
#define TREADLE_LAYER_STACK_H

#include "kernels/footsteps/ground.h"

/* Holds the running layers of one ground or shoe. */
typedef struct layer_stack {
    const treadle_layers *config;
    void **states;
    float fraction; /* the fraction of the foot's energy that it gets */
    float shift_octaves;  /* how far a tilt is to move the spectrum of new sound */
    float tilted_octaves; /* the shift that `tilt` gives; it follows when the stack next runs */
    spectral_tilt tilt;
    bool sounding;
} layer_stack;

/* Holds the summed output of layers for one stretch: stereo sound, and vibration for the shaker. */
typedef struct stack_mix {
    layer_sound heard;
    float felt[MODES_TICK_FRAMES];
} stack_mix;

/* [control] Returns a stack whose layers are allocated from the arena and prepared, unless the
 * arena only measures. */
layer_stack stack_create(const treadle_layers *config, const treadle_setup *setup, arena *memory);

/* [audio] Adds the stack's response to the foot to `mix`. Energy that it was given earlier rings
 * out, whatever fraction it gets now. */
void stack_run(layer_stack *self, const footfall *foot, stack_mix *mix);
/* [audio] Drops the energy that the layers have not yet turned into sound. */
void stack_discard_energy(layer_stack *self);

#endif
