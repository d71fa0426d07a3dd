/* Declares the three instruments of a soundscape (voice, noise and bell), which turn a tick's
 * target into mono sound with an RMS near its level. */
#ifndef TREADLE_INSTRUMENTS_H
#define TREADLE_INSTRUMENTS_H

#include "dsp/simd.h"
#include "kernels/soundscape/call_scheduler.h"

typedef float four_floats __attribute__((vector_size(16)));

/* Holds the state of a bird's or an animal's voice: a buzz and breath, through the resonances of a
 * throat. */
typedef struct voice {
    random_stream rng;
    tick_target last;
    float phase, vibrato_phase, rasp_from, rasp_to, rasp_phase;
    four_floats band_memory, low_memory;
} voice;

/* [audio] Writes one tick of a voice. Returns false, and writes nothing, while it is silent. */
bool voice_play(voice *self, const treadle_voice_timbre *timbre, tick_target now, float rate_hz,
                float *output);

enum { MAX_GRAIN_FRAMES = 4096 };

/* Holds the state of wind, water, leaves or snow: a band of noise, and grains that are its bubbles
 * or clicks. */
typedef struct noise {
    random_stream hiss_rng, grain_rng;
    const simd_loops *loops;
    float level, pitch_hz, grains_due, tilt_memory, rumble_memory, band_memory, low_memory;
    int32_t head, ringing_frames;
    float grains[2 * MAX_GRAIN_FRAMES + SCENE_TICK_FRAMES];
} noise;

/* [audio] Writes one tick of noise and grains. Returns false, and writes nothing, while they are
 * silent. */
bool noise_play(noise *self, const treadle_noise_timbre *timbre, tick_target now, float rate_hz,
                float *output);

/* Holds the state of a bell: a complex resonator for each partial. */
typedef struct bell {
    random_stream rng;
    float ringing_s;
    float real[TREADLE_BELL_PARTIALS], imaginary[TREADLE_BELL_PARTIALS];
    float pole_real[TREADLE_BELL_PARTIALS], pole_imaginary[TREADLE_BELL_PARTIALS];
} bell;

/* [audio] Writes one tick of a bell, which is struck at the start of each note. Returns false, and
 * writes nothing, while it is silent. */
bool bell_play(bell *self, const treadle_bell_timbre *timbre, tick_target now, float rate_hz,
               float *output);

/* Writes one tick of white noise with a variance of 1. One random draw gives four frames. */
static inline void fill_with_white_noise(random_stream *rng, float *output) {
    int16_t pieces[SCENE_TICK_FRAMES];
    for (int i = 0; i < SCENE_TICK_FRAMES; i += 4) {
        const uint64_t bits = random_bits(rng);
        __builtin_memcpy(pieces + i, &bits, sizeof bits);
    }
    for (int i = 0; i < SCENE_TICK_FRAMES; i++) output[i] = pieces[i] * (1.7320508f / 32768.0f);
}

/* Returns a linear ramp's value at a frame, going from `from` just before a tick to `to` at its
 * last frame. */
static inline float across_tick(float from, float to, int frame) {
    return from + (to - from) * ((float)(frame + 1) * (1.0f / SCENE_TICK_FRAMES));
}

#endif
