/* Decides when a layer calls, and how each call differs from the last. It makes no sound. */
#ifndef TREADLE_CALL_SCHEDULER_H
#define TREADLE_CALL_SCHEDULER_H

#include <stdbool.h>

#include "kernels/soundscape/scene.h"
#include "kernels/soundscape/wander.h"

/* What an instrument should reach by the end of a tick. */
typedef struct gesture {
    float level, pitch_hz, mouth, texture;
    float effort; /* the level within the note, from 0 to 1 */
    bool onset;
} gesture;

typedef struct performer {
    const treadle_scene_layer *layer;
    random_stream chance;
    wander pitch_wobble, level_wobble;
    const treadle_sound_note *note; /* NULL between calls */
    int32_t notes_left, repeats_left;
    double elapsed_s, length_s, next_s;
    float call_semitones, call_stretch, call_db, note_semitones, note_db, repeat_semitones;
    float azimuth_deg, deg_per_s;
} performer;

/* [control] */
void performer_prepare(performer *self, const treadle_scene_layer *layer, random_stream *seeds);
/* [audio] `gust` is the wind of the whole scene, from about -1 to 1. */
gesture performer_advance(performer *self, double tick_s, float gust);

#endif
