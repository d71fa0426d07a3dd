/* Declares grounds and shoes, each a list of layers that respond to the same foot, and the
 * interface that every kind of layer implements. */
#ifndef TREADLE_GROUND_H
#define TREADLE_GROUND_H

#include "dsp/physical/modes.h"
#include "dsp/random.h"
#include "kernels/footsteps/step_spectrum.h"

/* python: begin */
enum treadle_layer_kind {
    TREADLE_LAYER_IMPACT = 0,
    TREADLE_LAYER_GRAINS = 1,
    TREADLE_LAYER_CREAK = 2,
    TREADLE_LAYER_HISS = 3
};

/* Describes how a layer releases the energy of a step over time. */
typedef struct treadle_flow {
    float attack_s, release_s; /* time constants */
    float bursts_db, burst_s;  /* how much the flow varies, and for how long at a time */
} treadle_flow;

/* Describes one layer of a ground or shoe: its kind, its config, and its gains to the headphones
 * and the shaker. */
typedef struct treadle_layer {
    int32_t kind;
    float headphone_gain, shaker_gain;
    const void *config; /* the struct that goes with the kind */
} treadle_layer;

enum { TREADLE_LAYERS_OCTAVES = 11, TREADLE_LAYERS_MIN_HZ = 16 };

/* Lists the layers of one ground or shoe, with their summed spectrum. */
typedef struct treadle_layers {
    uint64_t identity; /* seeds the layers, so that they sound the same whatever else is loaded */
    int32_t count;
    const treadle_layer *layers;
    float octave_energies[TREADLE_LAYERS_OCTAVES]; /* weighted for loudness, the lowest first */
} treadle_layers;

/* Describes a ground: its layers and its hardness. */
typedef struct treadle_ground {
    treadle_layers layers;
    float hardness; /* the fraction of a shoe's own sound that it brings out */
} treadle_ground;

/* Describes a shoe: its own layers, how much it lengthens a contact, and above what frequency it
 * muffles grains. */
typedef struct treadle_shoe {
    treadle_layers layers;
    float contact_scale, muffling_hz;
} treadle_shoe;

/* Holds all that Python gives the Footsteps kernel: the grounds, the shoes and the floor's
 * zones. */
typedef struct treadle_footsteps_config {
    int32_t ground_count, shoe_count;
    const treadle_ground *grounds;
    const treadle_shoe *shoes;
    int32_t zone_rows, zone_columns;
    const int32_t *zones; /* grounds, row by row from the front; -1 is the `surface` parameter */
} treadle_footsteps_config;
/* python: end */

/* Holds how the walker, the shoe and the pace change a step: its contact time, its muffling and its
 * duration. */
typedef struct tread {
    float contact_scale, muffling_hz, duration_scale;
} tread;

/* Returns the fraction of a grain's amplitude that a soft sole leaves at this frequency. */
static inline float muffled(float frequency_hz, float muffling_hz) {
    const float ratio = frequency_hz / muffling_hz;
    return 1.0f / (1.0f + ratio * ratio);
}

/* Describes what the foot does during a stretch of frames that stays within one tick. */
typedef struct footfall {
    int64_t first_frame;
    int32_t frames;
    float energy[MODES_TICK_FRAMES];  /* brought by landing; a step of force 1 brings 1 in all */
    float rubbing[MODES_TICK_FRAMES]; /* brought by sliding, in the same unit */
    float force[MODES_TICK_FRAMES];
    bool landing, sliding; /* whether any frame brings energy in that way */
    bool new_step;         /* at the first frame */
    tread tread;
} footfall;

/* Holds a layer's sound for one stretch: two channels with unrelated detail, or the same sound
 * twice. */
typedef struct layer_sound {
    float sides[2][MODES_TICK_FRAMES];
} layer_sound;

/* Holds the functions that implement one kind of layer. */
typedef struct layer_type {
    /* [control] Allocates a layer's state from the arena and prepares it. Returns NULL if the arena
     * only measures. */
    void *(*create)(const void *config, const treadle_setup *setup, random_stream rng,
                    arena *memory);
    /* [audio] Writes the layer's sound for a stretch. Returns false, and writes nothing, if it is
     * silent. The tilt is for the sound that it starts, and never changes what already rings. */
    bool (*run)(void *layer, const footfall *foot, spectral_tilt tilt, layer_sound *sound);
    /* [audio] Drops the energy that the layer has not yet turned into sound. */
    void (*discard_energy)(void *layer);
} layer_type;

extern const layer_type impact_layer, grain_layer, creak_layer, hiss_layer;

#endif
