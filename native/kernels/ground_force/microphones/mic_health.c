/* Gathers evidence of each microphone's faults from its samples, its gate and the steps that it
 * hears. */
#include "kernels/ground_force/microphones/mic_health.h"

#include <string.h>

#include "dsp/units.h"

static const float MAINS_HZ[MAINS_KINDS] = {50.0f, 60.0f};
/* One reading of the hum lasts whole cycles of both 50 and 60 Hz. */
static const double HUM_READING_S = 0.2;
/* Hum is above -50 dBFS, steady, and most of the low sound, in several readings. */
static const float MIN_HUM_POWER = 1e-5f, MIN_HUM_FRACTION = 0.5f, HUM_WOBBLE = 0.2f;
static const float HUM_EVIDENCE_RETENTION = 0.95f, ENOUGH_HUM_EVIDENCE = 3.5f;

/* A microphone clips if it is at full scale for this long, or has a few flat tops lower down, where
 * a preamplifier clips. */
static const double CLIPPED_S = 0.0003;
static const float FULL_SCALE = 0.999f, MIN_FLAT_TOP = 0.03f, CLIPPING_PER_FLAT_TOP = 0.3f;
static const float CLIPPING_RETENTION = 0.98f;

/* A microphone has missed a step if its gate stayed shut while another got 26 dB more. */
static const float MISSED_RATIO = 400.0f;
static const float NOISIER_RATIO = 16.0f;
enum { STEP_WINDOWS = 5, STEPS_TO_JUDGE = 3, STEPS_TO_RESTORE = 8 };
enum { FLAT_WINDOWS_TO_JUDGE = 80, NOISY_WINDOWS_TO_JUDGE = 200 };

void health_prepare(floor_health *self, const treadle_floor *floor, double rate_hz) {
    self->floor = floor;
    self->mean_frames = (int32_t)lround(0.001 * rate_hz);
    const double mean_s = self->mean_frames / rate_hz;
    self->means_per_reading = (int32_t)lround(HUM_READING_S / mean_s);
    self->clipping_per_frame = (float)(1.0 / (CLIPPED_S * rate_hz));
    for (int tone = 0; tone < HUM_TONES; tone++) {
        const double tone_hz =
            MAINS_HZ[tone / MAINS_HARMONICS] * (float)(tone % MAINS_HARMONICS + 1);
        self->tone_coefficients[tone] = 2.0 * cos(2.0 * PI * tone_hz * mean_s);
    }
}

/* Ends a reading: it adds to the evidence of each mains frequency that hums, and clears the
 * filters. */
static void read_hum(const floor_health *self, hum_meter *hum) {
    const double count = hum->count, offset = hum->total / count;
    const double variance = hum->total_square / count - offset * offset;
    for (int kind = 0; kind < MAINS_KINDS; kind++) {
        float power = 0.0f;
        for (int tone = kind * MAINS_HARMONICS; tone < (kind + 1) * MAINS_HARMONICS; tone++) {
            const double a = hum->last[tone], b = hum->before_last[tone];
            power += (float)(2.0 * (a * a + b * b - self->tone_coefficients[tone] * a * b) /
                             (count * count));
        }
        const bool hums = power > MIN_HUM_POWER && power > MIN_HUM_FRACTION * variance &&
                          fabsf(power - hum->power[kind]) < HUM_WOBBLE * power;
        hum->evidence[kind] = HUM_EVIDENCE_RETENTION * hum->evidence[kind] + hums;
        hum->power[kind] = power;
    }
    memset(hum->last, 0, sizeof hum->last);
    memset(hum->before_last, 0, sizeof hum->before_last);
    hum->total = hum->total_square = hum->count = 0;
}

/* Feeds one millisecond's mean to the Goertzel filters, and ends the reading when it is
 * complete. */
static void add_mean(const floor_health *self, hum_meter *hum, double mean) {
    for (int tone = 0; tone < HUM_TONES; tone++) {
        const double next =
            mean + self->tone_coefficients[tone] * hum->last[tone] - hum->before_last[tone];
        hum->before_last[tone] = hum->last[tone];
        hum->last[tone] = next;
    }
    hum->total += mean;
    hum->total_square += mean * mean;
    if (++hum->count == self->means_per_reading) read_hum(self, hum);
}

/* Adds to the evidence of clipping if a loud sample is at full scale or on a flat top. A quantised
 * crest is flat too, but is not reached by a steep slope. */
static void watch_crest(const floor_health *self, mic_health *mic, float sample, float previous) {
    const float size = fabsf(sample);
    float clipping = size >= FULL_SCALE ? self->clipping_per_frame : 0.0f;
    mic->peak = larger(mic->peak, size);
    if (sample != previous) {
        mic->slope = fabsf(sample - previous);
        mic->flat_frames = 0;
    } else if (mic->flat_frames < 2 && ++mic->flat_frames == 2 && mic->slope > 0.02f * size &&
               size >= 0.95f * mic->peak) {
        clipping += CLIPPING_PER_FLAT_TOP;
    }
    mic->clipping = smaller(mic->clipping + clipping, 1.1f);
    mic->step_clipped |= clipping > 0.0f;
}

void health_listen(floor_health *self, int32_t index, const float *samples, int32_t frames) {
    mic_health *mic = &self->mics[index];
    float previous = mic->previous, sum = mic->hum.sum;
    int32_t summed = mic->hum.summed_frames;
    bool varied = mic->varied;
    for (int32_t i = 0; i < frames; i++) {
        const float sample = samples[i];
        varied |= sample != previous;
        if (fabsf(sample) > MIN_FLAT_TOP) watch_crest(self, mic, sample, previous);
        previous = sample;
        sum += sample;
        if (++summed < self->mean_frames) continue;
        add_mean(self, &mic->hum, sum / (float)summed);
        sum = 0.0f;
        summed = 0;
    }
    mic->previous = previous;
    mic->varied = varied;
    mic->hum.sum = sum;
    mic->hum.summed_frames = summed;
}

void health_begin_step(floor_health *self) { self->step_windows_left = STEP_WINDOWS; }

/* Counts which microphones missed the last step or clipped on it, and excludes or restores those
 * that clip. Returns whether one was newly excluded. */
static bool judge_step(floor_health *self) {
    mic_health *const end = self->mics + self->floor->mic_count;
    float loudest = 0.0f;
    bool one_is_clean = false, newly_excluded = false;
    for (const mic_health *mic = self->mics; mic < end; mic++) {
        if (!mic->step_clipped) loudest = larger(loudest, mic->step_power);
        one_is_clean |= mic->step_heard && !mic->step_clipped;
    }
    for (mic_health *mic = self->mics; mic < end; mic++) {
        if (mic->step_heard)
            mic->unheard_steps = 0;
        else
            mic->unheard_steps += loudest > MISSED_RATIO * mic->step_power;
        mic->clipped_steps = mic->step_clipped ? mic->clipped_steps + 1 : 0;
        mic->clean_steps = mic->step_clipped ? 0 : mic->clean_steps + 1;
        const bool was_excluded = mic->excluded;
        mic->excluded |= mic->reported_clipping && mic->clipped_steps >= STEPS_TO_JUDGE;
        mic->excluded &= one_is_clean && mic->clean_steps < STEPS_TO_RESTORE;
        newly_excluded |= mic->excluded && !was_excluded;
    }
    return newly_excluded;
}

/* Notes what a microphone heard of the current step in this window, and whether it is noisier than
 * when it was calibrated. */
static void watch_window(mic_health *mic, const mic_gate *gate, float calibrated_noise,
                         bool in_step) {
    const band_flags open = gate->open_frames;
    if (!in_step) mic->step_power = 0.0f, mic->step_heard = mic->step_clipped = false;
    mic->step_power = larger(mic->step_power, gate->fast.window_peak[WIDE_BAND]);
    mic->step_heard |= in_step && (open[0] | open[1] | open[2] | open[3]);
    mic->ever_varied |= mic->varied;
    const bool noisy =
        calibrated_noise > 0.0f && gate->slow.power[WIDE_BAND] > NOISIER_RATIO * calibrated_noise;
    mic->noisy_windows = noisy ? mic->noisy_windows + !mic->reported_noisy : 0;
}

/* Emits a notice about a microphone, unless `reported` shows that this has been done before. */
static void report_once(bool *reported, uint16_t notice, int32_t mic, float value,
                        treadle_block *block, int32_t offset) {
    if (*reported) return;
    *reported = true;
    treadle_emit(block, (treadle_event){.offset = offset,
                                        .kind = TREADLE_EVENT_NOTICE,
                                        .index = notice,
                                        .values = {(float)(mic + 1), value}});
}

bool health_end_window(floor_health *self, const mic_gate *gates, bool under_other_sound,
                       treadle_block *block, int32_t offset) {
    const treadle_floor *floor = self->floor;
    bool any_varied = false, mono = true, all_excluded = true;
    for (int32_t index = 0; index < floor->mic_count; index++) {
        mic_health *mic = &self->mics[index];
        watch_window(mic, &gates[index], under_other_sound ? 0.0f : floor->mics[index].noise_power,
                     self->step_windows_left > 0);
        any_varied |= mic->varied;
        mono &= index == 0 || !mic->ever_varied;
        all_excluded &= mic->excluded || !mic->varied;
    }
    const bool step_ends = self->step_windows_left > 0 && --self->step_windows_left == 0;
    const bool newly_excluded = step_ends && judge_step(self);
    for (int32_t index = 0; index < floor->mic_count; index++) {
        mic_health *mic = &self->mics[index];
        mic->flat_windows =
            mic->varied ? 0 : mic->flat_windows + (any_varied && !mic->reported_dead);
        mic->varied = false;
        mic->excluded &= !(all_excluded && any_varied);
        if (!mono &&
            (mic->unheard_steps >= STEPS_TO_JUDGE || mic->flat_windows >= FLAT_WINDOWS_TO_JUDGE))
            report_once(&mic->reported_dead, floor->dead_notice, index, 0.0f, block, offset);
        if (mic->clipping >= 1.0f)
            report_once(&mic->reported_clipping, floor->clipping_notice, index, 0.0f, block,
                        offset);
        mic->clipping *= CLIPPING_RETENTION;
        for (int kind = 0; kind < MAINS_KINDS; kind++)
            if (mic->hum.evidence[kind] > ENOUGH_HUM_EVIDENCE)
                report_once(&mic->reported_hum, floor->hum_notice, index, MAINS_HZ[kind], block,
                            offset);
        if (mic->noisy_windows >= NOISY_WINDOWS_TO_JUDGE && !mic->reported_hum)
            report_once(&mic->reported_noisy, floor->noise_notice, index, 0.0f, block, offset);
    }
    return newly_excluded;
}
