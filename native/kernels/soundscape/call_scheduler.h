/* Decides when a layer of a scene calls, and how each call differs from the last. A call is a run
 * of notes, such as a bird's phrase or one wave. The scheduler makes no sound. */
#ifndef TREADLE_CALL_SCHEDULER_H
#define TREADLE_CALL_SCHEDULER_H

#include <stdbool.h>

#include "kernels/soundscape/scene.h"
#include "kernels/soundscape/smooth_noise.h"

/* Holds the level, pitch and timbre that an instrument should reach by the end of a tick. */
typedef struct tick_target {
    float level, pitch_hz, mouth, texture;
    float effort; /* the level within the note, from 0 to 1 */
    bool onset;   /* whether a note begins in this tick */
} tick_target;

/* Holds one layer's position in its current call, and what was drawn for that call and its note. */
typedef struct call_scheduler {
    const treadle_scene_layer *layer;
    random_stream rng;
    smooth_noise pitch_wobble, level_wobble;
    const treadle_sound_note *note; /* NULL between calls */
    int32_t notes_left, repeats_left;
    double elapsed_s, length_s, next_s;
    float call_semitones, call_stretch, call_db, note_semitones, note_db, repeat_semitones;
    float azimuth_deg, deg_per_s;
} call_scheduler;

/* [control] Seeds a layer's scheduler, and draws the time of its first call. */
void call_scheduler_prepare(call_scheduler *self, const treadle_scene_layer *layer,
                            random_stream *seeds);
/* [audio] Advances by one tick, and returns what the layer's instrument should play. `gust` is the
 * wind of the whole scene, from about -1 to 1. */
tick_target call_scheduler_advance(call_scheduler *self, double tick_s, float gust);

#endif
