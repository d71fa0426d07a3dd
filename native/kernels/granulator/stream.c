/* Schedules the grains of a stream, and levels their sum. */
#include "kernels/granulator/stream.h"

#define ONE_FRAME ((int64_t)1 << 32)
/* Coherence is averaged over this long, and over at least four grains. */
static const double COHERENCE_S = 0.25;
/* This is just under the deepest dip in the power of unrelated grains at half overlap. */
static const float MIN_LEVELLED_POWER = 0.19f;

void stream_start(grain_stream *self, random_stream rng) {
    self->rng = rng;
    self->begun = false;
    self->travelled_frames = 0.0;
    self->overlaps = (grain_overlaps){0};
    self->count = 0;
}

static double wrapped(double x, double period) { return x - period * floor(x / period); }

/* Converts a transposition in semitones to a playback ratio, within the tape's limits. */
static double ratio_of(float semitones) {
    return exp2f(clamp(semitones, -TAPE_MAX_SEMITONES, TAPE_MAX_SEMITONES) / 12.0f);
}

/* Returns how many frames behind the input a grain must be so as not to catch up with it. */
static double lead_frames(const tape *source, double ratio, double frames_left) {
    return tape_lag_frames(source, tape_band_for(ratio)) +
           (ratio > 1.0 ? (ratio - 1.0) * frames_left : 0.0);
}

/* Sets a grain's playback ratio, and picks the band of the tape that it reads. */
static void tune(grain *self, const tape *source, double ratio) {
    const int32_t band = tape_band_for(ratio);
    self->step = (int64_t)(ratio * ONE_FRAME);
    const bool copied = self->step == ONE_FRAME && self->position % ONE_FRAME == 0;
    self->samples = copied ? source->plain : source->bands[band] - 1;
    self->shift = 32 - GRAIN_PHASE_BITS + (copied ? 0 : band / 2 - 1);
    self->sample_step = copied ? 0 : (uint32_t)(self->step >> self->shift);
}

/* Adds a grain that starts in `wait_frames`, with a random position, detuning and pan. */
static void add_grain(grain_stream *self, const tape *source, const grain_settings *settings,
                      int64_t now, double wait_frames) {
    grain *added = &self->grains[self->count++];
    added->place_step = (float)(2.0 / settings->length_frames);
    added->place = -1.0 - wait_frames * added->place_step;
    added->detune_semitones = settings->spread_semitones * random_signed(&self->rng);
    added->pan = settings->width * random_signed(&self->rng);
    const double ratio = ratio_of(settings->semitones + added->detune_semitones);

    const double span = (double)source->config.frames;
    const double stray = settings->spread_frames * random_signed(&self->rng);
    double at;
    if (source->ring) {
        const double lost = (1.0 - settings->speed) * wait_frames - self->travelled_frames;
        const double back = wrapped(fabs(settings->position * span + stray) + lost, span + 1.0);
        at = (double)now - back - lead_frames(source, ratio, settings->length_frames) -
             (ratio - 1.0) * wait_frames;
    } else {
        at = settings->position * span + self->travelled_frames + stray +
             (settings->speed - ratio) * wait_frames;
    }
    /* Whole frames let an unpitched grain be copied, with all of its treble. */
    if (ratio == 1.0) at = floor(at + 0.5);
    added->position = (int64_t)(wrapped(at, (double)source->frames) * ONE_FRAME);
    tune(added, source, ratio);
}

/* Adds the grains that are due in the coming tick. */
static void add_due_grains(grain_stream *self, const tape *source, const grain_settings *settings,
                           int64_t now) {
    const double hop_frames = settings->length_frames / settings->overlap;
    /* A stream starts as if it had been running, so that long grains do not slow its attack. */
    if (!self->begun) self->hops_to_next = 1.0 - ceil(settings->overlap);
    const double hops = GRAIN_TICK_FRAMES / hop_frames;
    for (; self->hops_to_next < hops; self->hops_to_next += 1.0) {
        const double late_hops = settings->jitter * random_fraction(&self->rng);
        const bool first = !self->begun && self->hops_to_next == 0.0;
        if (self->count < MAX_GRAINS)
            add_grain(self, source, settings, now,
                      (self->hops_to_next + (first ? 0.0 : late_hops)) * hop_frames);
    }
    self->hops_to_next -= hops;
}

/* Retunes the grains in flight to a new pitch, unless they would then overtake the input. */
static void bend_grains(grain_stream *self, const tape *source, int64_t now) {
    for (grain *each = self->grains; each < self->grains + self->count; each++) {
        const double ratio = ratio_of(self->semitones + each->detune_semitones);
        if (source->ring) {
            const double behind_frames =
                wrapped((double)now - (double)each->position / ONE_FRAME, (double)source->frames);
            const double frames_left = (1.0 - each->place) / each->place_step;
            if (each->place < -1.0 || behind_frames < lead_frames(source, ratio, frames_left))
                continue;
        }
        tune(each, source, ratio);
    }
}

/* Describes each grain's next tick in `pieces` and moves the grain on. Returns how many pieces
 * sound. */
static int32_t cut_pieces(grain_stream *self, const tape *source, grain_pieces *restrict pieces) {
    const int64_t end = source->frames * ONE_FRAME;
    grain *last = self->grains + self->count;
    int32_t count = 0;
    for (grain *each = self->grains; each < last;) {
        const int64_t phase = each->position >> each->shift;
        pieces->samples[count] = each->samples + (phase >> GRAIN_PHASE_BITS);
        pieces->phase[count] = (uint32_t)phase % (1u << GRAIN_PHASE_BITS);
        pieces->step[count] = each->sample_step;
        pieces->place[count] = (float)each->place;
        pieces->place_step[count] = each->place_step;
        pieces->pan[count] = each->pan;
        each->position += GRAIN_TICK_FRAMES * each->step;
        if (each->position >= end) each->position %= end;
        each->place += GRAIN_TICK_FRAMES * each->place_step;
        if (each->place > -1.0) count++;
        if (each->place < 1.0)
            each++;
        else
            *each = *--last;
    }
    self->count = (int32_t)(last - self->grains);
    return count;
}

/* Updates the stream's measure of coherence with a tick's overlaps, and returns the levelling for
 * that tick's end. */
static grain_levelling levelling_after(grain_stream *self, const grain_settings *settings,
                                       grain_overlaps overlaps) {
    const float memory_frames =
        larger((float)(COHERENCE_S * settings->rate_hz), 4.0f * (float)settings->length_frames);
    const float kept = 1.0f - GRAIN_TICK_FRAMES / memory_frames;
    const float found = self->overlaps.found = kept * self->overlaps.found + overlaps.found;
    const float possible = self->overlaps.possible =
        kept * self->overlaps.possible + overlaps.possible;
    /* Grains that do not overlap keep their Gaussian shape; levelling would square it off. */
    const float sparseness = clamp(2.0f - (float)settings->overlap, 0.0f, 1.0f);
    return (grain_levelling){
        .coherence = possible > 1e-30f ? clamp(found / possible, 0.0f, 1.0f) : 1.0f,
        .min_power = MIN_LEVELLED_POWER + sparseness * (1.0f - MIN_LEVELLED_POWER),
        .trim = 1.0f / sqrtf(1.0f + settings->width * settings->width / 3.0f)};
}

void stream_tick(grain_stream *self, const tape *source, const grain_settings *settings,
                 int64_t now, grain_scratch *scratch) {
    if (settings->semitones != self->semitones) {
        self->semitones = settings->semitones;
        bend_grains(self, source, now);
    }
    add_due_grains(self, source, settings, now);
    const int32_t count = cut_pieces(self, source, &scratch->pieces);
    const grain_overlaps overlaps =
        source->loops->sum(&scratch->sums, &scratch->pieces, tape_is_blank(source) ? 0 : count);
    const grain_levelling next = levelling_after(self, settings, overlaps);
    source->loops->level(&scratch->sums, self->begun ? self->levelling : next, next, self->left,
                         self->right);
    self->levelling = next;
    self->begun = true;
    /* On a ring, travel is counted against the input, which itself moves at speed 1. */
    self->travelled_frames += (settings->speed - (source->ring ? 1.0 : 0.0)) * GRAIN_TICK_FRAMES;
}
