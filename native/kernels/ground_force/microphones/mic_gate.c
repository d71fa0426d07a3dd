/* Splits a microphone into bands, tracks the noise floor of each, and opens those that rise above
 * it. */
#include "kernels/ground_force/microphones/mic_gate.h"

static const struct {
    double min_hz, max_hz;
} BAND_EDGES[GATE_BANDS] = {
    [LOW_BAND] = {TREADLE_LOW_BAND_MIN_HZ, TREADLE_LOW_BAND_MAX_HZ},
    [WIDE_BAND] = {TREADLE_LOW_BAND_MIN_HZ, TREADLE_HIGH_BAND_MAX_HZ},
    [MIDDLE_BAND] = {TREADLE_MIDDLE_BAND_MIN_HZ, TREADLE_MIDDLE_BAND_MAX_HZ},
    [HIGH_BAND] = {TREADLE_HIGH_BAND_MIN_HZ, TREADLE_HIGH_BAND_MAX_HZ}};
/* A fourth-order high-pass filter takes the first sections, and a low-pass one the last. */
enum { HIGH_PASS_SECTIONS = 2 };

static const double FAST_S = 0.0005, SLOW_S = 0.012, HOLD_S = 0.02;
/* Longer than a cycle of the mains, so that every window holds the peak of a hum or buzz. */
static const double WINDOW_S = 0.025;

/* How far above its floor an envelope must go. A narrow band fluctuates more, and in rumble the
 * wide band acts as a narrow one. Steady white, pink or brown noise stays below these for hours. */
static const bands FAST_MARGIN = {20.0f, 20.0f, 9.5f, 5.0f};
static const bands SLOW_MARGIN = {9.0f, 9.0f, 4.4f, 2.2f};
static const float HUM_MARGIN = 1.5f, MARGIN_PER_UNSTEADINESS = 45.0f;
static const float UNSTEADINESS_AT_START = 0.1f, UNSTEADINESS_SMOOTHING = 0.05f;
/* This multiple of the fast floor is taken off an open band's power, so that the background adds no
 * force. */
static const float NOISE_RATIO = 2.0f;

/* Per window. The floor falls quickly and rises at 6 dB a second, so that steps barely lift it. */
static const float FALL_EXPONENT = 0.2f, PLUNGE_EXPONENT = 0.6f, PLUNGE_RATIO = 0.1f;
static const float RISE_RATIO = 1.035f;
static const float MIN_FLOOR = 1e-12f, DIGITAL_SILENCE = 1e-7f;

/* The gate stays shut for the first windows, and has higher thresholds for a few more. */
enum { LEARNING_WINDOWS = 2, OPENING_WINDOWS = 16 };
static const float EXTRA_MARGIN_AT_START = 3.0f;
/* Background does not fall to a sixth of its opening height, but a step does. Rumble may seem to
 * before the filters, and hum after them, so both must agree. */
static const float MISSED_STEP_RATIO = 6.0f;

/* The shaker stops at 200 Hz. This is the most that each band then gets of the wide band's power,
 * with room for their different delays. */
static const bands LEAK_RATIOS = {2.0f, 2.0f, 0.1f, 1e-5f};
/* Sound above the shaker's range can only be a foot, and lets through this many times its power
 * below. */
static const float LOW_TO_UPPER_RATIO = 100.0f;
static const double WIDE_MEMORY_S = 0.02, UPPER_MEMORY_S = 0.01;

/* Returns the largest of the four bands' values. */
static inline float band_max(bands x) {
    x = higher(x, (bands){x[2], x[3], x[0], x[1]});
    return higher(x, (bands){x[1], x[0], x[3], x[2]})[0];
}

void gate_design_for(gate_design *design, double rate_hz, int32_t simd) {
    design->has_fma = simd >= TREADLE_SIMD_AVX2;
    for (int band = 0; band < GATE_BANDS; band++) {
        for (int k = 0; k < HIGH_PASS_SECTIONS; k++)
            filter4_tune(&design->sections[k], band, BAND_EDGES[band].min_hz, butterworth_q(4, k),
                         rate_hz);
        filter4_tune(&design->sections[HIGH_PASS_SECTIONS], band, BAND_EDGES[band].max_hz,
                     butterworth_q(2, 0), rate_hz);
    }
    design->fast_smoothing = (float)smoothing(FAST_S, rate_hz);
    design->slow_smoothing = (float)smoothing(SLOW_S, rate_hz);
    design->wide_retention = (float)(1.0 - smoothing(WIDE_MEMORY_S, rate_hz));
    design->upper_retention = (float)(1.0 - smoothing(UPPER_MEMORY_S, rate_hz));
    design->window_frames = (int32_t)lround(WINDOW_S * rate_hz);
    design->hold_frames = (int32_t)(HOLD_S * rate_hz);
}

/* Writes each frame's power in the four bands, through two high-pass sections and then a low-pass
 * one. */
ALWAYS_INLINE void split(mic_gate *restrict gate, const gate_design *restrict design,
                         const float *restrict samples, bands *restrict powers, int32_t frames) {
    filter4_memory memory[GATE_SECTIONS];
    memcpy(memory, gate->memory, sizeof memory);
    for (int32_t i = 0; i < frames; i++) {
        bands x = (bands){0} + (samples[i] - gate->first_sample);
        for (int k = 0; k < GATE_SECTIONS; k++) {
            const filter4_outputs outputs = filter4_run(&design->sections[k], &memory[k], x);
            x = k < HIGH_PASS_SECTIONS ? outputs.high : outputs.low;
        }
        powers[i] = x * x;
    }
    memcpy(gate->memory, memory, sizeof memory);
}

/* Advances a power envelope by one frame, and returns in which bands it is above its threshold. */
ALWAYS_INLINE band_flags follow(tracked_power *track, bands power, float smoothing) {
    track->power += smoothing * (power - track->power);
    track->window_peak = higher(track->window_peak, track->power);
    return track->power > track->threshold;
}

/* Returns the part of `excess` that cannot be the shaker's leak. */
ALWAYS_INLINE float beyond_leak(mic_gate *gate, const gate_design *design, bands power,
                                float excess) {
    gate->wide_power = larger(power[WIDE_BAND], gate->wide_power * design->wide_retention);
    const bands leak = LEAK_RATIOS * smaller(gate->wide_power, gate->leak_power);
    const band_flags above = (gate->fast.power > gate->fast.threshold + leak) |
                             (gate->slow.power > gate->slow.threshold + leak);
    gate->beyond_leak_frames += gate->beyond_leak_frames > 0;
    gate->beyond_leak_frames = (above & design->hold_frames) | (~above & gate->beyond_leak_frames);
    const bands certain =
        choose(gate->beyond_leak_frames > 0, power - gate->noise_power - leak, (bands){0});
    gate->upper_power = larger(larger(certain[MIDDLE_BAND], certain[HIGH_BAND]),
                               gate->upper_power * design->upper_retention);
    return smaller(excess, larger(band_max(certain), LOW_TO_UPPER_RATIO * gate->upper_power));
}

/* Does the work of gate_run. It is inlined so that it can be compiled with and without fused
 * multiply-adds. */
ALWAYS_INLINE void run(mic_gate *restrict gate, const gate_design *restrict design,
                       const float *restrict samples, bands *restrict powers,
                       float *restrict excess, int32_t frames) {
    if (!gate->started) gate->first_sample = samples[0]; /* an offset must not arrive as a click */
    gate->started = true;
    const band_flags hold = (band_flags){0} + design->hold_frames;
    const bool learning = gate->windows < LEARNING_WINDOWS;
    split(gate, design, samples, powers, frames);
    gate->window_raw_peak = larger(gate->window_raw_peak, peak_of(samples, frames));
    for (int32_t i = 0; i < frames; i++) {
        const bands power = powers[i];
        const band_flags above = follow(&gate->fast, power, design->fast_smoothing) |
                                 follow(&gate->slow, power, design->slow_smoothing);
        if (learning) {
            gate->opening_peak = larger(gate->opening_peak, band_max(power));
            excess[i] = 0.0f;
            continue;
        }
        gate->open_frames += gate->open_frames > 0; /* true is -1 */
        /* A hum that is cut off, at the end of a file or in a dropout, clicks but is no step. */
        if (samples[i] != 0.0f) gate->open_frames = (above & hold) | (~above & gate->open_frames);
        const bands above_noise =
            choose(gate->open_frames > 0, power - gate->noise_power, (bands){0});
        excess[i] = beyond_leak(gate, design, power, larger(band_max(above_noise), 0.0f));
    }
}

/* Runs the gate, compiled with fused multiply-adds. */
WITH_FMA static void run_with_fma(mic_gate *gate, const gate_design *design, const float *samples,
                                  bands *powers, float *excess, int32_t frames) {
    run(gate, design, samples, powers, excess, frames);
}

void gate_run(mic_gate *gate, const gate_design *design, const float *samples, bands *powers,
              float *excess, int32_t frames) {
    if (design->has_fma)
        run_with_fma(gate, design, samples, powers, excess, frames);
    else
        run(gate, design, samples, powers, excess, frames);
}

float gate_recent_low_power(const mic_gate *gate, int32_t windows) {
    float peak = 0.0f;
    for (int32_t back = 1; back <= windows; back++)
        peak = larger(
            peak,
            gate->fast.history[(gate->windows + GATE_HISTORY - back) % GATE_HISTORY][LOW_BAND]);
    return larger(peak - gate->fast.floor[LOW_BAND], 0.0f);
}

/* Moves an envelope's noise floor towards the peak of the window that has ended, and begins the
 * next window. */
static void update_floor(tracked_power *track, int64_t window, bool silent) {
    if (!silent) track->history[window % GATE_HISTORY] = track->window_peak;
    else track->history[window % GATE_HISTORY] = (bands){0};
    for (int band = 0; band < GATE_BANDS; band++) {
        const float peak = larger(track->window_peak[band], MIN_FLOOR);
        float floor = track->floor[band], min_peak = peak;
        if (window < LEARNING_WINDOWS)
            floor = peak;
        else if (silent) /* a dropout says nothing of the noise that will follow it */
            floor /= RISE_RATIO;
        else if (peak < floor)
            floor *= powf(peak / floor,
                          peak < PLUNGE_RATIO * floor ? PLUNGE_EXPONENT : FALL_EXPONENT);
        else
            floor = smaller(floor * RISE_RATIO, peak);
        /* What never drops for 0.7 s is background, however suddenly it began. */
        for (int k = 0; k < GATE_HISTORY; k++)
            min_peak = smaller(min_peak, track->history[k][band]);
        track->floor[band] = larger(larger(floor, min_peak), MIN_FLOOR);
    }
    track->window_peak = (bands){0};
}

/* Updates how much the background's peaks vary from window to window. Steps are left out, or
 * walking would raise the thresholds. Call it before update_floor. */
static void update_unsteadiness(tracked_power *track, int64_t window, band_flags open_frames) {
    const bands before = track->history[(window + GATE_HISTORY - 1) % GATE_HISTORY];
    for (int band = 0; band < GATE_BANDS; band++) {
        const float now = sqrtf(track->window_peak[band]), then = sqrtf(before[band]);
        if (window < LEARNING_WINDOWS)
            track->unsteadiness[band] = UNSTEADINESS_AT_START;
        else if (open_frames[band] == 0 && now > 0.0f && then > 0.0f)
            track->unsteadiness[band] +=
                UNSTEADINESS_SMOOTHING *
                (fabsf(now - then) / (now + then) - track->unsteadiness[band]);
    }
}

/* Returns each band's ratio of threshold to floor, which is at most `noise_margin`. Hum repeats
 * itself exactly, so a step needs far less room above it than above noise. */
static bands margin_for(const tracked_power *track, bands noise_margin) {
    const bands amplitude = HUM_MARGIN + MARGIN_PER_UNSTEADINESS * track->unsteadiness;
    return choose(amplitude * amplitude < noise_margin, amplitude * amplitude, noise_margin);
}

/* Returns the power of the first windows' sound once it has died away, which shows that it was a
 * step and not background. Otherwise it returns 0. */
static float missed_step(mic_gate *gate) {
    if (gate->windows < LEARNING_WINDOWS) {
        gate->opening_raw_peak = larger(gate->opening_raw_peak, gate->window_raw_peak);
        return 0.0f;
    }
    if (gate->windows >= OPENING_WINDOWS ||
        gate->window_raw_peak * MISSED_STEP_RATIO > gate->opening_raw_peak ||
        band_max(gate->fast.window_peak) * MISSED_STEP_RATIO * MISSED_STEP_RATIO >
            gate->opening_peak)
        return 0.0f;
    const float power = gate->opening_peak;
    gate->opening_peak = 0.0f;
    return power;
}

float gate_end_window(mic_gate *gate, gate_settings settings, bool under_other_sound) {
    const bool silent = gate->window_raw_peak < DIGITAL_SILENCE;
    const float missed = missed_step(gate);
    update_unsteadiness(&gate->fast, gate->windows, gate->open_frames);
    update_unsteadiness(&gate->slow, gate->windows, gate->open_frames);
    update_floor(&gate->fast, gate->windows, silent);
    update_floor(&gate->slow, gate->windows, silent);
    gate->windows++;
    gate->window_raw_peak = 0.0f;
    const float doubt = larger(1.0f - (float)gate->windows / OPENING_WINDOWS, 0.0f);
    const float margin = settings.margin * (1.0f + EXTRA_MARGIN_AT_START * doubt * doubt);
    const bands fast_margin =
        under_other_sound ? (bands){0} + NOISE_RATIO : margin_for(&gate->fast, FAST_MARGIN);
    gate->fast.threshold = margin * fast_margin * gate->fast.floor + settings.min_power;
    gate->slow.threshold =
        margin * margin_for(&gate->slow, SLOW_MARGIN) * gate->slow.floor + settings.min_power;
    gate->noise_power = NOISE_RATIO * gate->fast.floor + settings.min_power;
    return missed > settings.min_power ? missed : 0.0f;
}
