/* Builds the step classifier's rows of features from band powers, pitch and times of arrival. */
#include "kernels/ground_force/classifier/step_features.h"

#include "dsp/simd.h"

enum { GROUP_BANDS = POWER_BANDS / BAND_GROUPS, SPANS = 12, RANKED_MICS = 4 };
/* The ticks that are averaged for each column of the onset features, newest first. */
static const int32_t SPAN_TICKS[SPANS] = {1, 1, 1, 1, 2, 2, 4, 4, 8, 8, 16, 16};
enum { ONSET_TICKS = 36, ONSET_EVERY_TICKS = 2, RANKING_TICKS = 16, LAG_TICKS = 40 };

/* A rise tops the group's recent peak, which falls by 0.13 dB a tick, and stands above its noise.
 * Low bands are narrow, so their noise fluctuates more. */
static const float RISE_RATIO = 1.5f, PEAK_RETENTION = 0.97f;
static const float NOISE_MARGINS[BAND_GROUPS] = {12.0f, 8.0f, 4.0f, 3.0f};

/* For each 20 ms: the mean spans 0.4 s, held peaks fall by 6 dB a second and the long peak by 2,
 * and the noise floor rises by 4. */
static const float MEAN_SMOOTHING = 0.05f, HELD_RETENTION = 0.973f, LONG_PEAK_RETENTION = 0.991f;
static const float NOISE_SMOOTHING = 0.3f, NOISE_RISE = 1.0186f;
static const float SILENT_POWER = 1e-15f;

void step_features_lay_out(step_features *self, const treadle_floor *floor, double rate_hz,
                           int32_t simd, arena *memory) {
    if (!self) {
        harmonicity_lay_out(NULL, rate_hz, simd, memory);
        return;
    }
    band_powers_prepare(&self->powers, floor, rate_hz, simd);
    arrivals_prepare(&self->arrivals, floor);
    harmonicity_lay_out(&self->pitch, self->powers.sample_rate_hz, simd, memory);
    self->ticks_since_rise = ONSET_TICKS;
}

/* Returns a power against a reference in units of 20 dB, from -60 to 60 dB. */
static inline float level(float power, float reference) {
    const float ratio = (power + SILENT_POWER) / (reference + SILENT_POWER);
    return 0.150515f * rough_log2(clamp(ratio, 1e-6f, 1e6f));
}

/* Writes each power's level against the reference, and returns the end of what it wrote. Most bands
 * lie well below the reference, so the levels are raised by 20 dB. */
static float *write_levels(float *features, const float *powers, int32_t count, float reference) {
    for (int32_t i = 0; i < count; i++) features[i] = 1.0f + level(powers[i], reference);
    return features + count;
}

/* Returns the mean powers of `ticks` ticks, the newest of which is `first_age` ticks old. */
static tick_powers mean_of(const band_powers *powers, int32_t first_age, int32_t ticks) {
    tick_powers mean = {0};
    const float weight = 1.0f / (float)ticks;
    for (int32_t age = first_age; age < first_age + ticks; age++) {
        const tick_powers *tick = band_powers_at(powers, age);
        for (int k = 0; k < POWER_BANDS; k++) mean.bands[k] += weight * tick->bands[k];
        for (int k = 0; k < TREADLE_FLOOR_MICS; k++) mean.mics[k] += weight * tick->mics[k];
    }
    return mean;
}

/* Returns the peak powers of `ticks` ticks, the newest of which is `first_age` ticks old. */
static tick_powers peak_over(const band_powers *powers, int32_t first_age, int32_t ticks) {
    tick_powers peak = {0};
    for (int32_t age = first_age; age < first_age + ticks; age++) {
        const tick_powers *tick = band_powers_at(powers, age);
        for (int k = 0; k < POWER_BANDS; k++) peak.bands[k] = larger(peak.bands[k], tick->bands[k]);
        for (int k = 0; k < TREADLE_FLOOR_MICS; k++)
            peak.mics[k] = larger(peak.mics[k], tick->mics[k]);
    }
    return peak;
}

/* Lists the microphones that have ever carried sound, loudest first. */
typedef struct mic_ranking {
    int32_t order[TREADLE_FLOOR_MICS], count;
} mic_ranking;

/* Returns the microphones that have ever carried sound, sorted by `peaks` from the loudest down. */
static mic_ranking rank_mics(const band_powers *powers, const float *peaks) {
    mic_ranking ranks = {0};
    for (int32_t mic = 0; mic < powers->mic_count; mic++) {
        if (!powers->mics[mic].has_sounded) continue;
        int32_t slot = ranks.count++;
        for (; slot > 0 && peaks[ranks.order[slot - 1]] < peaks[mic]; slot--)
            ranks.order[slot] = ranks.order[slot - 1];
        ranks.order[slot] = mic;
    }
    if (ranks.count == 0) ranks.count = 1;
    return ranks;
}

/* Writes the levels of four microphones, from the loudest to the softest, against the mean of all.
 * Over the spans they show how a sound crossed the floor, whatever the layout. */
static float *write_balance(float *features, const mic_ranking *ranks, const float *powers) {
    const float mean = sum_of(powers, TREADLE_FLOOR_MICS) / (float)ranks->count;
    for (int32_t k = 0; k < RANKED_MICS; k++) {
        const int32_t rank = (k * (ranks->count - 1) + 1) / (RANKED_MICS - 1);
        *features++ = larger(2.0f * level(powers[ranks->order[rank]], mean), -3.0f);
    }
    return features;
}

void step_features_end_tick(step_features *self) {
    band_powers_end_tick(&self->powers);
    harmonicity_listen(&self->pitch, self->powers.mix, self->powers.tick_samples);
    arrivals_end_tick(&self->arrivals, band_powers_at(&self->powers, 0));
    self->ticks_since_rise += self->ticks_since_rise < ONSET_TICKS;
    self->ticks_since_onset_features += self->ticks_since_onset_features < ONSET_EVERY_TICKS;
    const float *powers = band_powers_at(&self->powers, 0)->bands;
    for (int group = 0; group < BAND_GROUPS; group++) {
        const float power = sum_of(powers + group * GROUP_BANDS, GROUP_BANDS);
        const float noise = sum_of(self->noise + group * GROUP_BANDS, GROUP_BANDS) + SILENT_POWER;
        if (power > RISE_RATIO * self->group_peaks[group] && power > NOISE_MARGINS[group] * noise)
            self->ticks_since_rise = 0;
        self->group_peaks[group] = larger(power, PEAK_RETENTION * self->group_peaks[group]);
    }
}

/* Updates the mean, the held peaks and the noise floor with the context frame that ended 40 ms
 * ago. */
static void remember(step_features *self) {
    if (self->powers.ticks < LAG_TICKS + STEP_CONTEXT_TICKS) return;
    const bool first = self->powers.ticks == LAG_TICKS + STEP_CONTEXT_TICKS;
    const tick_powers mean = mean_of(&self->powers, LAG_TICKS, STEP_CONTEXT_TICKS);
    const tick_powers peak = peak_over(&self->powers, LAG_TICKS, STEP_CONTEXT_TICKS);
    if (first) self->mean = mean;
    for (int k = 0; k < POWER_BANDS; k++) {
        self->mean.bands[k] += MEAN_SMOOTHING * (mean.bands[k] - self->mean.bands[k]);
        self->held[k] = larger(peak.bands[k], HELD_RETENTION * self->held[k]);
        self->smoothed[k] += (first ? 1.0f : NOISE_SMOOTHING) * (mean.bands[k] - self->smoothed[k]);
        const float ceiling = first ? FLT_MAX : NOISE_RISE * larger(self->noise[k], SILENT_POWER);
        self->noise[k] = smaller(self->smoothed[k], ceiling);
    }
    for (int k = 0; k < TREADLE_FLOOR_MICS; k++)
        self->mean.mics[k] += MEAN_SMOOTHING * (mean.mics[k] - self->mean.mics[k]);
}

void write_context_features(step_features *self, float *features) {
    remember(self);
    arrivals_remember(&self->arrivals);
    arrivals_describe(&self->arrivals, features);
    features += ARRIVAL_FEATURES;
    const tick_powers mean = mean_of(&self->powers, 0, STEP_CONTEXT_TICKS);
    const tick_powers peak = peak_over(&self->powers, 0, STEP_CONTEXT_TICKS);
    const float before = self->long_peak, total = sum_of(mean.bands, POWER_BANDS);
    self->long_peak = larger(sum_of(peak.bands, POWER_BANDS), LONG_PEAK_RETENTION * before);
    *features++ = level(self->long_peak, before);
    *features++ = 1.0f + level(total, self->long_peak);
    features = write_levels(features, mean.bands, POWER_BANDS, total);
    for (int first = 0; first < POWER_BANDS; first += GROUP_BANDS) {
        const float power = sum_of(mean.bands + first, GROUP_BANDS);
        *features++ = 2.0f * level(sum_of(peak.bands + first, GROUP_BANDS), power);
        *features++ = level(power, sum_of(self->noise + first, GROUP_BANDS));
        *features++ = level(power, sum_of(self->smoothed + first, GROUP_BANDS));
    }
    const mic_ranking ranks = rank_mics(&self->powers, peak.mics);
    features = write_balance(features, &ranks, peak.mics);
    features = write_balance(features, &ranks, self->mean.mics);
    *features++ = level(sum_of(self->mean.bands, POWER_BANDS), self->long_peak);
    *features++ = level(sum_of(self->noise, POWER_BANDS), self->long_peak);
    harmonicity_periodicity(&self->pitch, self->periodicity);
    memcpy(features, self->periodicity, sizeof self->periodicity);
    harmonicity_tonality(&self->pitch, features + PERIODICITY_FEATURES);
}
_Static_assert(STEP_CONTEXT_FEATURES == 4 + POWER_BANDS + 3 * BAND_GROUPS + 2 * RANKED_MICS +
                                            PERIODICITY_FEATURES + TONAL_FEATURES +
                                            ARRIVAL_FEATURES,
               "write_context_features fills a row");

bool onset_features_are_due(const step_features *self, bool wanted) {
    return (wanted || self->ticks_since_rise < ONSET_TICKS) &&
           self->ticks_since_onset_features == ONSET_EVERY_TICKS;
}

void write_onset_features(step_features *self, float *features) {
    self->ticks_since_onset_features = 0;
    arrivals_describe(&self->arrivals, features);
    features += ARRIVAL_FEATURES;
    const tick_powers latest = peak_over(&self->powers, 0, RANKING_TICKS);
    const tick_powers earlier = peak_over(&self->powers, RANKING_TICKS, RANKING_TICKS);
    const float latest_peak = sum_of(latest.bands, POWER_BANDS);
    const float reference = larger(latest_peak, sum_of(earlier.bands, POWER_BANDS));
    const mic_ranking ranks = rank_mics(&self->powers, latest.mics);
    for (int32_t span = 0, age = 0; span < SPANS; age += SPAN_TICKS[span++]) {
        const tick_powers mean = mean_of(&self->powers, age, SPAN_TICKS[span]);
        features = write_levels(features, mean.bands, POWER_BANDS, reference);
        features = write_balance(features, &ranks, mean.mics);
    }
    features = write_levels(features, self->noise, POWER_BANDS, reference);
    features = write_levels(features, self->mean.bands, POWER_BANDS, reference);
    features = write_levels(features, self->held, POWER_BANDS, reference);
    features = write_balance(features, &ranks, self->mean.mics);
    *features++ = level(reference, self->long_peak);
    *features++ = level(latest_peak, reference);
    *features++ = (float)self->ticks_since_rise / ONSET_TICKS;
    *features++ = (float)(self->powers.ticks % STEP_CONTEXT_TICKS) / STEP_CONTEXT_TICKS;
    memcpy(features, self->periodicity, sizeof self->periodicity);
    harmonicity_periodicity(&self->pitch, features + PERIODICITY_FEATURES);
}
_Static_assert(STEP_ONSET_FEATURES == SPANS * (POWER_BANDS + RANKED_MICS) + 3 * POWER_BANDS +
                                          RANKED_MICS + 4 + 2 * PERIODICITY_FEATURES +
                                          ARRIVAL_FEATURES,
               "write_onset_features fills a row");

size_t treadle_step_features_bytes(void) {
    arena memory = {NULL, sizeof(step_features)};
    step_features_lay_out(NULL, NULL, 0.0, 0, &memory);
    return memory.used_bytes;
}

int32_t treadle_find_step_features(void *memory, const treadle_floor *floor, double rate_hz,
                                   const float *samples, int32_t frames, float *contexts,
                                   float *onsets, int32_t *onset_ticks) {
    step_features *self = memory;
    step_features_lay_out(self, floor, rate_hz, treadle_best_simd(),
                          &(arena){memory, sizeof *self});
    const int32_t tick_frames = self->powers.tick_frames;
    int32_t count = 0;
    for (int32_t tick = 0; tick < frames / tick_frames; tick++) {
        const int64_t frame = (int64_t)tick * tick_frames;
        for (int32_t mic = 0; mic < floor->mic_count; mic++)
            band_powers_listen(&self->powers, mic, samples + (int64_t)mic * frames + frame, frame,
                               tick_frames);
        step_features_end_tick(self);
        if (context_features_are_due(self))
            write_context_features(self,
                                   contexts + tick / STEP_CONTEXT_TICKS * STEP_CONTEXT_FEATURES);
        if (!onset_features_are_due(self, false)) continue;
        write_onset_features(self, onsets + (int64_t)count * STEP_ONSET_FEATURES);
        onset_ticks[count++] = tick;
    }
    return count;
}
