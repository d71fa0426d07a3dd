/* Locates a step by scoring every spot of a grid on how well its delays line up what the
 * microphones heard.
 *
 * Envelopes are compared and not waveforms, since a shoe radiates differently in each direction.
 * Only their rises count, on a log scale: that ignores gain, and favours the direct sound over its
 * echoes. */
#include "kernels/ground_force/locator.h"

#include <string.h>

#include "dsp/units.h"

static const double BIN_S = 0.00025;
/* The search waits for sound to cross the floor and a little longer, but comes before the step's
 * strength can have been measured. */
static const double EXTRA_WAIT_S = 0.0025, MAX_WAIT_S = 0.018;
/* Within this distance a foot is not a point source, and coming nearer makes it no louder. */
static const float NEAR_M = 0.3f;
static const float PEAK_RETENTION = 0.95f, BASE_FRACTION = 1e-3f, MIDDLE_WEIGHT = 0.5f;
/* A microphone has heard a step if its power rose by this natural logarithm, 3 dB. Less is
 * noise. */
static const float MIN_RISE = 0.7f;
/* Levels count for little, as gains differ and reverberation evens them out. SHARPNESS converts
 * scores to the log weights of a mean. */
static const float LEVEL_WEIGHT = 0.03f, SHARPNESS = 40.0f;
enum { SETTLING_BINS = 16 };

/* Describes how a step arrived at one microphone: the rises of its power by time bin, and its peak.
 * `rises` has unit energy, and zeros after the span. */
typedef struct arrival {
    const mic_trace *trace;
    float rises[2 * LOCATOR_SPAN], log_power;
} arrival;

/* Returns a spot's distance from the left edge, as a fraction of the floor's width. */
static float fraction_across(int32_t spot) {
    return ((float)(spot % LOCATOR_SIDE) + 0.5f) / LOCATOR_SIDE;
}

/* Returns a spot's distance from the back edge, as a fraction of the floor's depth. */
static float fraction_along(int32_t spot) {
    return ((float)(spot / LOCATOR_SIDE) + 0.5f) / LOCATOR_SIDE;
}

void locator_prepare(locator *self, const treadle_floor *floor, double rate_hz) {
    self->floor = floor;
    self->due_frame = -1;
    self->bin_frames = (int32_t)lround(BIN_S * rate_hz);
    const double bin_m = TREADLE_SPEED_OF_SOUND_MPS * self->bin_frames / rate_hz;
    double max_spacing_m = 0.0;
    for (int32_t mic = 0; mic < floor->mic_count; mic++) {
        const treadle_floor_mic *at = &floor->mics[mic];
        for (const treadle_floor_mic *other = floor->mics; other < at; other++)
            max_spacing_m = fmax(max_spacing_m, hypot(at->x_m - other->x_m, at->y_m - other->y_m));
        for (int32_t spot = 0; spot < LOCATOR_SPOTS; spot++) {
            const float distance_m = hypotf(fraction_across(spot) * floor->width_m - at->x_m,
                                       fraction_along(spot) * floor->depth_m - at->y_m);
            self->traces[mic].travel_bins[spot] = (float)(distance_m / bin_m);
            self->traces[mic].log_spreading[spot] = logf(distance_m * distance_m + NEAR_M * NEAR_M);
        }
    }
    self->max_lag = (int32_t)fmin(max_spacing_m / bin_m + 2.0, LOCATOR_SPAN - 1);
    const double crossing_s = max_spacing_m / TREADLE_SPEED_OF_SOUND_MPS;
    self->wait_frames = (int32_t)(fmin(crossing_s + EXTRA_WAIT_S, MAX_WAIT_S) * rate_hz);
}

/* Returns the index in the ring of the time bin that lies `bins` before this frame's. */
static int32_t bin_before(const locator *self, int64_t frame, int32_t bins) {
    return (int32_t)((frame / self->bin_frames + LOCATOR_RING - bins) % LOCATOR_RING);
}

void locator_listen(locator *self, int32_t mic, const bands *powers, int64_t first_frame,
                    int32_t frames) {
    mic_trace *trace = &self->traces[mic];
    bands sum = trace->sum;
    int32_t summed = (int32_t)(first_frame % self->bin_frames);
    int32_t bin = bin_before(self, first_frame, 0);
    for (int32_t i = 0; i < frames; i++) {
        sum += powers[i];
        if (++summed < self->bin_frames) continue;
        trace->bins[bin] = sum / (float)summed;
        bin = (bin + 1) % LOCATOR_RING;
        sum = (bands){0};
        summed = 0;
    }
    trace->sum = sum;
}

/* Emits the event that places a step, at these fractions of the floor's width and depth. */
static void emit(const locator *self, float across, float along, treadle_block *block,
                 int32_t offset) {
    treadle_emit(block,
                 (treadle_event){.offset = offset,
                                 .kind = TREADLE_EVENT_STEP_PLACED,
                                 .values = {clamp(across, 0.0f, 1.0f), clamp(along, 0.0f, 1.0f),
                                            self->floor->width_m, self->floor->depth_m}});
}

/* At the onset only the nearest microphone has heard anything, so the guess lies half way from the
 * centre to it. */
void locator_guess(locator *self, const float *powers, int32_t late_frames, treadle_block *block,
                   int32_t offset) {
    const treadle_floor *floor = self->floor;
    float total = 0.0f, across = 0.5f, along = 0.5f;
    for (int32_t mic = 0; mic < floor->mic_count; mic++) total += powers[mic];
    /* A mono recording played into several inputs sounds only on the first, which says nothing of
     * the place. */
    bool others_sound = false;
    const int32_t last_bin = bin_before(self, block->first_frame + offset, 1);
    for (int32_t mic = 1; mic < floor->mic_count; mic++)
        others_sound |= powers[mic] > 0.0f || self->traces[mic].bins[last_bin][WIDE_BAND] > 0.0f;
    for (int32_t mic = 0; mic < floor->mic_count && total > 0.0f && others_sound; mic++) {
        const float pull = 0.5f * (powers[mic] / total - 1.0f / (float)floor->mic_count);
        across += pull * floor->mics[mic].x_m / floor->width_m;
        along += pull * floor->mics[mic].y_m / floor->depth_m;
    }
    emit(self, across, along, block, offset);
    if (floor->mic_count == 1) return;
    const int64_t frame = block->first_frame + offset;
    self->heard_frame = frame - late_frames + self->wait_frames;
    self->due_frame = self->heard_frame > frame ? self->heard_frame : frame + 1;
}

/* Adds to `rises` the log ratio by which each time bin of one band tops those before it. Returns
 * the band's peak power. */
static float add_rises(const mic_trace *trace, int32_t first_bin, int band, float noise,
                       float weight, float *rises) {
    float powers[SETTLING_BINS + LOCATOR_SPAN], peak = 0.0f, recent = 0.0f;
    for (int32_t k = 0; k < SETTLING_BINS + LOCATOR_SPAN; k++) {
        powers[k] = trace->bins[(first_bin + k) % LOCATOR_RING][band];
        peak = larger(peak, powers[k]);
    }
    const float base = 2.0f * noise + BASE_FRACTION * peak + 1e-20f;
    for (int32_t k = 0; k < SETTLING_BINS + LOCATOR_SPAN; k++) {
        if (k >= SETTLING_BINS && powers[k] > recent)
            rises[k - SETTLING_BINS] += weight * logf((powers[k] + base) / (recent + base));
        recent = larger(powers[k], PEAK_RETENTION * recent);
    }
    return peak;
}

/* Fills `found` from a microphone's middle and high bands, and returns whether it heard a step. */
static bool find_arrival(const mic_trace *trace, const mic_gate *gate, float trim,
                         int32_t first_bin, arrival *found) {
    float sharp[LOCATOR_SPAN + 2] = {0}, max_rise = 0.0f, energy = 1e-20f;
    const bands noise = gate->fast.floor;
    const float peak =
        add_rises(trace, first_bin, HIGH_BAND, noise[HIGH_BAND], 1.0f, sharp + 1) +
        add_rises(trace, first_bin, MIDDLE_BAND, noise[MIDDLE_BAND], MIDDLE_WEIGHT, sharp + 1);
    *found = (arrival){.trace = trace, .log_power = logf(trim * peak + 1e-20f)};
    for (int32_t k = 0; k < LOCATOR_SPAN; k++) {
        found->rises[k] = sharp[k + 1] + 0.5f * (sharp[k] + sharp[k + 2]);
        max_rise = larger(max_rise, found->rises[k]);
        energy += found->rises[k] * found->rises[k];
    }
    const float scale = 1.0f / sqrtf(energy);
    for (int32_t k = 0; k < LOCATOR_SPAN; k++) found->rises[k] *= scale;
    return max_rise > MIN_RISE;
}

/* Cross-correlates the rises at two microphones. correlation[lag] is high if `late` heard the step
 * `lag` bins after `early`. */
static void correlate(const arrival *early, const arrival *late, int32_t lags,
                      float *restrict correlation) {
    memset(correlation, 0, (size_t)(lags + 1) * sizeof(float));
    for (int32_t k = 0; k < LOCATOR_SPAN; k++) {
        const float rise = early->rises[k];
        for (int32_t lag = 0; rise > 0.0f && lag <= lags; lag++)
            correlation[lag] += rise * late->rises[k + lag];
    }
}

/* Adds to each spot's score how well it explains the delay and the difference of level between two
 * microphones. */
static void score_pair(const arrival *a, const arrival *b, int32_t lags, float *scores) {
    float correlation[2][LOCATOR_SPAN];
    correlate(a, b, lags, correlation[0]);
    correlate(b, a, lags, correlation[1]);
    for (int32_t spot = 0; spot < LOCATOR_SPOTS; spot++) {
        const float lag = b->trace->travel_bins[spot] - a->trace->travel_bins[spot];
        const float size = smaller(fabsf(lag), (float)lags - 1.0f);
        const float *pair = &correlation[lag < 0.0f][(int32_t)size];
        const float mismatch = a->log_power + a->trace->log_spreading[spot] - b->log_power -
                               b->trace->log_spreading[spot];
        scores[spot] += pair[0] + (size - (float)(int32_t)size) * (pair[1] - pair[0]) -
                        LEVEL_WEIGHT * fabsf(mismatch);
    }
}

/* Returns whether all the microphones carry one and the same signal, at any gains. */
static bool are_copies(const arrival *heard, int32_t count) {
    float difference = 0.0f;
    for (const arrival *other = heard + 1; other < heard + count; other++)
        for (int32_t k = 0; k < LOCATOR_SPAN; k++)
            difference += fabsf(other->rises[k] - heard->rises[k]);
    return difference < 1e-3f;
}

void locator_search(const locator *self, const mic_gate *gates, treadle_block *block,
                    int32_t offset) {
    const int32_t first_bin = bin_before(self, self->heard_frame, LOCATOR_SPAN + SETTLING_BINS);
    arrival heard[TREADLE_FLOOR_MICS];
    int32_t count = 0;
    for (int32_t mic = 0; mic < self->floor->mic_count; mic++)
        count += find_arrival(&self->traces[mic], &gates[mic], self->floor->mics[mic].trim,
                              first_bin, &heard[count]);
    if (count < 2) return;
    if (are_copies(heard, count)) {
        emit(self, 0.5f, 0.5f, block, offset);
        return;
    }
    float scores[LOCATOR_SPOTS] = {0}, best = -FLT_MAX, total = 0.0f, across = 0.0f, along = 0.0f;
    for (int32_t a = 0; a < count; a++)
        for (int32_t b = 0; b < a; b++) score_pair(&heard[a], &heard[b], self->max_lag, scores);
    for (int32_t spot = 0; spot < LOCATOR_SPOTS; spot++) best = larger(best, scores[spot]);
    /* The result is a weighted mean and not the best spot, so that an ambiguous place, as along the
     * line that two microphones leave open, ends in the middle. */
    const float sharpness = SHARPNESS / (float)(count * (count - 1) / 2);
    for (int32_t spot = 0; spot < LOCATOR_SPOTS; spot++) {
        const float weight = expf(sharpness * (scores[spot] - best));
        total += weight;
        across += weight * fraction_across(spot);
        along += weight * fraction_along(spot);
    }
    emit(self, across / total, along / total, block, offset);
}
