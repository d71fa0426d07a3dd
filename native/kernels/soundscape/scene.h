/* Declares a soundscape as Python describes it to the kernel. docs/soundscapes.md explains each
 * field. */
#ifndef TREADLE_SCENE_H
#define TREADLE_SCENE_H

#include "kernels/binaural/table.h"

/* python: begin */
enum { TREADLE_CONTOUR_POINTS = 16, TREADLE_FORMANTS = 4, TREADLE_BELL_PARTIALS = 8 };
enum treadle_sound_kind { TREADLE_SOUND_VOICE, TREADLE_SOUND_NOISE, TREADLE_SOUND_BELL };

/* Holds a curve over a note, as values at even steps from its start to its end. */
typedef struct treadle_contour {
    int32_t count;
    float points[TREADLE_CONTOUR_POINTS];
} treadle_contour;

/* Describes one note of a sound: its timing, its repeats, and its curves of pitch, level and
 * timbre. */
typedef struct treadle_sound_note {
    float length_s, gap_s, step_semitones;
    int32_t repeats[2];
    treadle_contour pitch_hz, level, mouth, texture;
} treadle_sound_note;

/* Describes the timbre of a voice: its brightness, noise, vibrato and formants. */
typedef struct treadle_voice_timbre {
    float bright_hz, breath, rasp, vibrato_hz, vibrato_semitones, tremolo;
    int32_t formant_count;
    float formants_hz[TREADLE_FORMANTS], formants_db[TREADLE_FORMANTS], formant_q;
} treadle_voice_timbre;

/* Describes the timbre of a noise: its filters and its grains. */
typedef struct treadle_noise_timbre {
    float low_hz, tilt_hz, q, grains_per_s, grains_db, grain_hz[2], grain_cycles;
} treadle_noise_timbre;

/* Describes the timbre of a bell: its partials, as multiples of the pitch, and its decay. */
typedef struct treadle_bell_timbre {
    int32_t partial_count;
    float partials[TREADLE_BELL_PARTIALS], decay_s;
} treadle_bell_timbre;

/* Describes one sound, such as a cuckoo or a wave: its notes, how they vary, and the timbre for its
 * kind. */
typedef struct treadle_sound {
    int32_t kind, note_count, improvise[2];
    const treadle_sound_note *notes;
    float vary_semitones, vary_time, vary_db;
    float wobble_hz, wobble_semitones, wobble_db, gust_semitones, gust_db;
    treadle_voice_timbre voice;
    treadle_noise_timbre noise;
    treadle_bell_timbre bell;
} treadle_sound;

/* Describes one layer of a scene: a sound, where it is, how loud it is, and when it calls. */
typedef struct treadle_scene_layer {
    const treadle_sound *sound;
    float level_db, pitch_semitones, distance_m, azimuth_deg[2], travel_deg;
    float start_s, pause_s[2];
} treadle_scene_layer;

/* Describes a whole soundscape: either synthesised layers and their echo, or a recording that
 * loops. */
typedef struct treadle_scene {
    int32_t layer_count;
    const treadle_scene_layer *layers;
    float echo_s, echo_db, gust_s;
    const float *loop; /* a recording in place of layers: interleaved stereo, or NULL */
    int64_t loop_frames;
    const treadle_hrtf *hrtf; /* NULL: plain stereo */
} treadle_scene;
/* python: end */

/* A scene has no input, so it is made a whole tick ahead, whatever the size of the block. */
enum { SCENE_TICK_FRAMES = 64 };

#endif
