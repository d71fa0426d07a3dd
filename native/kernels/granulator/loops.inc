/* Implements the granulator's inner loops. Each instruction set's .c file includes it: see
 * dsp/vectors.inc. A vector holds successive frames. */
#include "kernels/granulator/loops.h"

#include "dsp/units.h"
#include "dsp/vectors.inc"

/* Returns x in the lanes where the mask is set, and 0 in the others. */
INLINE vector where(lane_numbers mask, vector x) { return (vector)((lane_numbers)x & mask); }

/* Returns the grain window at places from -1 to 1. It is a Gaussian over three deviations each way,
 * lowered to end at zero, and is accurate to 0.003 of its peak. */
INLINE vector window_at(vector place) {
    static const float terms[] = {0.066499f, -0.117605f, 1.245239f, -1.850812f, 1.656680f};
    const vector inside = 1.0f - place * place;
    const vector u = where(inside > 0.0f, inside);
    return u * (terms[0] + u * (terms[1] + u * (terms[2] + u * (terms[3] + u * terms[4]))));
}

#include "kernels/granulator/interpolation.inc"

/* Holds a parabola for each piece's window. Over most ticks a window is a parabola in the fraction
 * of the tick, to within 0.0005. Parabolas can be summed by their terms, so such grains cost
 * nothing per frame for the levelling. */
typedef struct parabolas {
    float start[MAX_GRAINS], slope[MAX_GRAINS], curve[MAX_GRAINS];
    int32_t fits[MAX_GRAINS];
} parabolas;

INLINE vector tick_fraction(int frame) { return (LANE_NUMBERS + (float)frame) / GRAIN_TICK_FRAMES; }

/* Fits a parabola to the window of each piece that allows it, and starts the tick's sums with those
 * windows. */
INLINE void fit_parabolas(parabolas *fitted, grain_sums *sums, const grain_pieces *pieces,
                          int32_t count) {
    vector terms[3] = {0}, squared[5] = {0};
    for (int32_t i = 0; i < count; i += LANES) {
        const vector place = AT(pieces->place + i);
        const vector span = AT(pieces->place_step + i) * GRAIN_TICK_FRAMES;
        const lane_numbers fits = (place > -1.0f) & (place + span < 1.0f) & (span < 0.12f) &
                                  (LANE_NUMBERS < (float)(count - i));
        const vector start = where(fits, window_at(place));
        const vector middle = where(fits, window_at(place + 0.5f * span)) - start;
        const vector end = where(fits, window_at(place + span)) - start;
        const vector slope = 4.0f * middle - end, curve = end - slope;
        AT(fitted->start + i) = start, AT(fitted->slope + i) = slope, AT(fitted->curve + i) = curve;
        AT(fitted->fits + i) = (vector)fits;
        terms[0] += start, terms[1] += slope, terms[2] += curve;
        squared[0] += start * start;
        squared[1] += 2.0f * start * slope;
        squared[2] += 2.0f * start * curve + slope * slope;
        squared[3] += 2.0f * slope * curve;
        squared[4] += curve * curve;
    }
    float w[3], ww[5];
    for (int term = 0; term < 3; term++) w[term] = sum_lanes(terms[term]);
    for (int term = 0; term < 5; term++) ww[term] = sum_lanes(squared[term]);
    for (int i = 0; i < GRAIN_TICK_FRAMES; i += LANES) {
        const vector s = tick_fraction(i);
        AT(sums->window + i) = w[0] + s * (w[1] + s * w[2]);
        AT(sums->window_power + i) = ww[0] + s * (ww[1] + s * (ww[2] + s * (ww[3] + s * ww[4])));
        AT(sums->mid + i) = AT(sums->side + i) = (vector){0};
        if (i < GRAIN_PROBE_FRAMES) AT(sums->energy + i) = (vector){0};
    }
}

/* Adds one vector of a grain's samples x, under its window w, to the sums. */
INLINE void add_frames(grain_sums *restrict sums, int frame, vector w, vector x, float pan,
                       const bool panned) {
    AT(sums->mid + frame) += w * x;
    if (panned) AT(sums->side + frame) += w * x * pan;
    if (frame < GRAIN_PROBE_FRAMES) AT(sums->energy + frame) += w * x * x;
}

/* Adds a piece whose window is a fitted parabola to the sums. */
INLINE void add_fitted(grain_sums *restrict sums, const grain_pieces *pieces,
                       const parabolas *fitted, int32_t at, const reading way, const bool panned) {
    const float start = fitted->start[at], slope = fitted->slope[at], curve = fitted->curve[at];
    const float pan = pieces->pan[at], stride = (float)LANES / GRAIN_TICK_FRAMES;
    reader source = start_reading(pieces, at, way);
    /* The parabola goes by differences, since sums are cheaper than products. */
    vector w = start + tick_fraction(0) * (slope + tick_fraction(0) * curve);
    vector rise = stride * (slope + curve * (2.0f * tick_fraction(0) + stride));
    UNROLLED for (int i = 0; i < GRAIN_TICK_FRAMES; i += LANES) {
        add_frames(sums, i, w, read_vector(&source, i, way), pan, panned);
        w += rise;
        rise += 2.0f * stride * stride * curve;
    }
}

/* Adds a piece whose window fits no parabola to the sums, computing the window at every frame. */
INLINE void add_unfitted(grain_sums *restrict sums, const grain_pieces *pieces, int32_t at,
                         const reading way, const bool panned) {
    const float place = pieces->place[at], span = pieces->place_step[at] * GRAIN_TICK_FRAMES;
    const float pan = pieces->pan[at];
    reader source = start_reading(pieces, at, way);
    UNROLLED for (int i = 0; i < GRAIN_TICK_FRAMES; i += LANES) {
        const vector w = window_at(place + span * tick_fraction(i));
        AT(sums->window + i) += w;
        AT(sums->window_power + i) += w * w;
        add_frames(sums, i, w, read_vector(&source, i, way), pan, panned);
    }
}

enum { PREFETCHED_PIECES = 2 };

/* Lists the indices of the pieces that need the same loop. */
typedef struct selection {
    int32_t count;
    uint8_t pieces[MAX_GRAINS + PREFETCHED_PIECES];
} selection;
_Static_assert(MAX_GRAINS <= 256, "a selection holds bytes");

/* Asks the cache for the samples that a piece will read. The processor cannot follow hundreds of
 * streams by itself. */
INLINE void prefetch(const float *samples, const reading way) {
    for (int i = 0; i < (way == COPIED ? 144 : way == SLOW ? 256 : 320); i += 16)
        __builtin_prefetch(samples + i);
}

/* Adds the pieces that are read in one way to the sums. `way` and `panned` are constants, so that
 * each combination of them gets loops of its own. */
INLINE void add_selections(grain_sums *restrict sums, const grain_pieces *pieces,
                           const parabolas *fitted, const selection by_fit[2], const reading way,
                           const bool panned) {
    const selection *fitting = &by_fit[true], *others = &by_fit[false];
    /* Most of the others are new, and so far from the cache that they are best left until last. */
    for (int32_t i = 0; i < others->count; i++) prefetch(pieces->samples[others->pieces[i]], way);
    for (int32_t i = 0; i < fitting->count; i++) {
        prefetch(pieces->samples[fitting->pieces[i + PREFETCHED_PIECES]], way);
        add_fitted(sums, pieces, fitted, fitting->pieces[i], way, panned);
    }
    for (int32_t i = 0; i < others->count; i++)
        add_unfitted(sums, pieces, others->pieces[i], way, panned);
}

INLINE void add_sorted(grain_sums *restrict sums, const grain_pieces *pieces,
                       const parabolas *fitted, selection sorted[READINGS][2], const bool panned) {
    add_selections(sums, pieces, fitted, sorted[COPIED], COPIED, panned);
    if (MAX_SLOW_STEP) add_selections(sums, pieces, fitted, sorted[SLOW], SLOW, panned);
    add_selections(sums, pieces, fitted, sorted[FAST], FAST, panned);
}

/* Adds all the pieces to the sums. It first sorts them by the loop that they need, so that they
 * cost few mispredicted branches. */
INLINE void add_pieces(grain_sums *restrict sums, const grain_pieces *pieces,
                       const parabolas *fitted, int32_t count) {
    selection sorted[READINGS][2] = {0};
    int32_t panned = 0;
    for (int32_t at = 0; at < count; at++) panned |= pieces->pan[at] != 0.0f;
    /* Most fit, and counting those in memory would slow an unpitched cloud by 7%. */
    int32_t fitting[READINGS] = {0};
    for (int32_t at = 0; at < count; at++) {
        const reading way = reading_for(pieces->step[at]);
        if (!fitted->fits[at])
            sorted[way][false].pieces[sorted[way][false].count++] = (uint8_t)at;
        else if (way == COPIED)
            sorted[COPIED][true].pieces[fitting[COPIED]++] = (uint8_t)at;
        else if (way == SLOW)
            sorted[SLOW][true].pieces[fitting[SLOW]++] = (uint8_t)at;
        else
            sorted[FAST][true].pieces[fitting[FAST]++] = (uint8_t)at;
    }
    for (reading way = COPIED; way < READINGS; way++) sorted[way][true].count = fitting[way];
    if (panned)
        add_sorted(sums, pieces, fitted, sorted, true);
    else
        add_sorted(sums, pieces, fitted, sorted, false);
}

TARGET static grain_overlaps sum(grain_sums *restrict sums, const grain_pieces *pieces,
                                 int32_t count) {
    _Alignas(64) parabolas fitted;
    fit_parabolas(&fitted, sums, pieces, count);
    add_pieces(sums, pieces, &fitted, count);
    vector found = {0}, possible = {0};
    for (int i = 0; i < GRAIN_PROBE_FRAMES; i += LANES) {
        const vector mid = AT(sums->mid + i), energy = AT(sums->energy + i);
        const vector window = AT(sums->window + i);
        /* This is just short of the power of unrelated grains, so that a lone one is not 0 / 0. */
        const vector apart =
            where(window > 1e-6f, 0.9999f * energy * AT(sums->window_power + i) / window);
        found += mid * mid - apart;
        possible += energy * window - apart;
    }
    return (grain_overlaps){sum_lanes(found), sum_lanes(possible)};
}

TARGET static void level(const grain_sums *restrict sums, grain_levelling from, grain_levelling to,
                         float *restrict left, float *restrict right) {
    for (int i = 0; i < GRAIN_TICK_FRAMES; i++) {
        const float fraction = (float)(i + 1) / GRAIN_TICK_FRAMES;
        const float coherence = from.coherence + fraction * (to.coherence - from.coherence);
        const float min_power = from.min_power + fraction * (to.min_power - from.min_power);
        const float apart = sums->window_power[i], together = sums->window[i] * sums->window[i];
        const float gain = (from.trim + fraction * (to.trim - from.trim)) /
                           sqrtf(larger(apart + coherence * (together - apart), min_power));
        left[i] = gain * (sums->mid[i] - sums->side[i]);
        right[i] = gain * (sums->mid[i] + sums->side[i]);
    }
}

TARGET static float filter(const float *samples, const float *taps, int32_t tap_count) {
    vector even = {0}, odd = {0};
    for (int32_t i = 0; i < tap_count; i += 2 * LANES) {
        even += AT(samples + i) * AT(taps + i);
        odd += AT(samples + i + LANES) * AT(taps + i + LANES);
    }
    return sum_lanes(even + odd);
}

const grain_loops LOOPS(grain_loops) = {sum, level, filter};
