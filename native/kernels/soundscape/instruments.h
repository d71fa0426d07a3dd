/* Three ways to turn gestures into mono sound, with an RMS near the gesture's level.
 * Each [audio] `play` writes one tick, or returns false and writes nothing while it is silent. */
#ifndef TREADLE_INSTRUMENTS_H
#define TREADLE_INSTRUMENTS_H

#include "dsp/simd.h"
#include "kernels/soundscape/call_scheduler.h"

typedef float four_floats __attribute__((vector_size(16)));

/* A bird or a beast: a buzz and breath, through the resonances of a throat. */
typedef struct voice {
    random_stream chance;
    gesture last;
    float phase, vibrato_phase, rasp_from, rasp_to, rasp_phase;
    four_floats band_memory, low_memory;
} voice;

bool voice_play(voice *self, const treadle_voice_timbre *timbre, gesture now, float rate_hz,
                float *output);

/* Wind, water, leaves or snow: a band of noise, and a rain of bubbles or ticks. */
enum { MAX_GRAIN_FRAMES = 4096 };

typedef struct rush {
    random_stream hiss_chance, grain_chance;
    const simd_loops *loops;
    float level, pitch_hz, grains_due, tilt_memory, rumble_memory, band_memory, low_memory;
    int32_t head, ringing_frames;
    float grains[2 * MAX_GRAIN_FRAMES + SCENE_TICK_FRAMES];
} rush;

bool rush_play(rush *self, const treadle_noise_timbre *timbre, gesture now, float rate_hz,
               float *output);

/* A bell, struck at the start of each note. */
typedef struct bell {
    random_stream chance;
    float ringing_s;
    float real[TREADLE_BELL_PARTIALS], imaginary[TREADLE_BELL_PARTIALS];
    float pole_real[TREADLE_BELL_PARTIALS], pole_imaginary[TREADLE_BELL_PARTIALS];
} bell;

bool bell_play(bell *self, const treadle_bell_timbre *timbre, gesture now, float rate_hz,
               float *output);

/* White, with variance 1. One draw of the stream gives four frames. */
static inline void fill_with_hiss(random_stream *chance, float *output) {
    int16_t pieces[SCENE_TICK_FRAMES];
    for (int i = 0; i < SCENE_TICK_FRAMES; i += 4) {
        const uint64_t bits = random_bits(chance);
        __builtin_memcpy(pieces + i, &bits, sizeof bits);
    }
    for (int i = 0; i < SCENE_TICK_FRAMES; i++) output[i] = pieces[i] * (1.7320508f / 32768.0f);
}

/* From `from` just before a tick to `to` at its last frame. */
static inline float across_tick(float from, float to, int frame) {
    return from + (to - from) * ((float)(frame + 1) * (1.0f / SCENE_TICK_FRAMES));
}

#endif
