/* Steps through the calls, notes and pauses of a scene's layer, with random variation. */
#include "kernels/soundscape/call_scheduler.h"

/* Notes differ within a call, though less than one call does from another. */
static const float NOTE_VARIETY = 0.4f;

/* Draws a number uniformly from the range. */
static float between(random_stream *rng, const float range[2]) {
    return range[0] + (range[1] - range[0]) * random_fraction(rng);
}

/* Draws an integer uniformly from the range, both ends included. */
static int32_t integer_between(random_stream *rng, const int32_t range[2]) {
    return range[0] + (int32_t)(random_bits(rng) % (uint64_t)(range[1] - range[0] + 1));
}

/* Returns a contour's value at a fraction of the way through its note. It interpolates with a cubic
 * that never overshoots the points, since a corner in a bird's pitch sounds electronic. */
static float contour_at(const treadle_contour *contour, float fraction) {
    const int32_t last = contour->count - 1;
    if (last == 0) return contour->points[0];
    const float place = fraction * (float)last;
    const int32_t index = (int32_t)smaller(place, (float)(last - 1));
    const float *point = contour->points + index, x = place - (float)index;
    const float rise = point[1] - point[0];
    const float before = index > 0 ? point[0] - point[-1] : rise;
    const float after = index + 1 < last ? point[2] - point[1] : rise;
    const float leaving = before * rise > 0.0f ? 2.0f * before * rise / (before + rise) : 0.0f;
    const float arriving = after * rise > 0.0f ? 2.0f * after * rise / (after + rise) : 0.0f;
    return point[0] + x * (leaving + x * (3.0f * rise - 2.0f * leaving - arriving +
                                          x * (leaving + arriving - 2.0f * rise)));
}

void call_scheduler_prepare(call_scheduler *self, const treadle_scene_layer *layer,
                            random_stream *seeds) {
    *self = (call_scheduler){.layer = layer, .rng = random_fork(seeds)};
    smooth_noise_prepare(&self->pitch_wobble, seeds);
    smooth_noise_prepare(&self->level_wobble, seeds);
    self->next_s = layer->start_s * (0.8f + 0.4f * random_fraction(&self->rng));
}

/* Draws a new call's number of notes, pitch, tempo, level and direction. */
static void begin_call(call_scheduler *self) {
    const treadle_scene_layer *layer = self->layer;
    const treadle_sound *sound = layer->sound;
    random_stream *rng = &self->rng;
    self->notes_left =
        sound->improvise[1] ? integer_between(rng, sound->improvise) : sound->note_count;
    self->call_semitones = layer->pitch_semitones + sound->vary_semitones * random_signed(rng);
    self->call_stretch = exp2f(sound->vary_time * random_signed(rng));
    self->call_db = layer->level_db - sound->vary_db * random_fraction(rng);

    float usual_s = 0.0f;
    for (int32_t i = 0; i < sound->note_count; i++) {
        const treadle_sound_note *note = &sound->notes[i];
        const float usual_repeats = 0.5f * (float)(note->repeats[0] + note->repeats[1]);
        usual_s += usual_repeats * (note->length_s + note->gap_s);
    }
    usual_s *= self->call_stretch * (float)self->notes_left / (float)sound->note_count;
    const float travel_deg = copysignf(layer->travel_deg, random_signed(rng));
    self->azimuth_deg = between(rng, layer->azimuth_deg) - 0.5f * travel_deg;
    self->deg_per_s = travel_deg / usual_s;
}

/* Begins the next note, or the pause after a call's last note. */
static void next_note(call_scheduler *self) {
    const treadle_sound *sound = self->layer->sound;
    random_stream *rng = &self->rng;
    if (!self->note) begin_call(self);
    while (self->repeats_left == 0 && self->notes_left > 0) {
        const int32_t any[2] = {0, sound->note_count - 1};
        self->note = sound->notes + (sound->improvise[1] ? integer_between(rng, any)
                                                         : sound->note_count - self->notes_left);
        self->notes_left--;
        self->repeats_left = integer_between(rng, self->note->repeats);
        self->repeat_semitones =
            sound->improvise[1] ? sound->vary_semitones * random_signed(rng) : 0.0f;
    }
    if (self->repeats_left == 0) {
        self->note = NULL;
        self->next_s = between(rng, self->layer->pause_s);
        return;
    }
    self->repeats_left--;
    self->note_semitones = self->call_semitones + self->repeat_semitones +
                           NOTE_VARIETY * sound->vary_semitones * random_signed(rng);
    self->repeat_semitones += self->note->step_semitones;
    self->note_db = self->call_db - NOTE_VARIETY * sound->vary_db * random_fraction(rng);
    const float stretch =
        self->call_stretch * exp2f(NOTE_VARIETY * sound->vary_time * random_signed(rng));
    self->length_s = stretch * self->note->length_s;
    self->next_s = self->length_s + stretch * self->note->gap_s;
}

tick_target call_scheduler_advance(call_scheduler *self, double tick_s, float gust) {
    const treadle_sound *sound = self->layer->sound;
    tick_target now = {0};
    self->elapsed_s += tick_s;
    /* Bounded, because a call may leave out all its notes and have no pause. */
    for (int attempt = 0; attempt < 4 && self->elapsed_s >= self->next_s; attempt++) {
        self->elapsed_s -= self->next_s;
        next_note(self);
        now.onset = self->note != NULL;
    }
    if (!self->note) return now;
    self->azimuth_deg += self->deg_per_s * (float)tick_s;
    if (self->elapsed_s >= self->length_s) return now;

    const float fraction = (float)(self->elapsed_s / self->length_s);
    const double cycles = sound->wobble_hz * tick_s;
    const float semitones =
        self->note_semitones + sound->gust_semitones * gust +
        sound->wobble_semitones * smooth_noise_advance(&self->pitch_wobble, cycles);
    const float db = self->note_db + sound->gust_db * gust +
                     sound->wobble_db * smooth_noise_advance(&self->level_wobble, cycles);
    now.effort = contour_at(&self->note->level, fraction);
    now.level = now.effort * db_to_gain(db);
    now.pitch_hz = contour_at(&self->note->pitch_hz, fraction) * exp2f(semitones / 12.0f);
    now.pitch_hz = clamp(now.pitch_hz, 20.0f, 20000.0f);
    now.mouth = contour_at(&self->note->mouth, fraction);
    now.texture = contour_at(&self->note->texture, fraction);
    return now;
}
