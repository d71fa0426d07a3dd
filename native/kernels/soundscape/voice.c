/* Synthesises a bird's or an animal's voice as a harmonic buzz with breath noise, through formant
 * filters. */
#include "kernels/soundscape/instruments.h"

/* Returns sin(pi x) for x from -1/2 to 1/2, within -110 dB. */
static inline float half_sine(float x) {
    const float square = x * x;
    return x * (3.1415820f + square * (-5.1671428f + square * (2.5418990f - square * 0.5546362f)));
}

/* Writes the phase and the level at every frame of a tick. Rasp varies both at random, anew about
 * once a period. */
static void trace(voice *self, const treadle_voice_timbre *timbre, tick_target now, float rate_hz,
                  float *phases, float *levels) {
    const float rasp_step = smaller(now.pitch_hz, 500.0f) / rate_hz, frame_s = 1.0f / rate_hz;
    float phase = self->phase, rasp_phase = self->rasp_phase;
    for (int i = 0; i < SCENE_TICK_FRAMES; i++) {
        if ((rasp_phase += rasp_step) >= 1.0f) {
            rasp_phase -= 1.0f;
            self->rasp_from = self->rasp_to;
            self->rasp_to = timbre->rasp * now.texture * random_signed(&self->rng);
        }
        const float rasp = self->rasp_from + (self->rasp_to - self->rasp_from) * rasp_phase;
        phase += across_tick(self->last.pitch_hz, now.pitch_hz, i) * (1.0f + 0.1f * rasp) * frame_s;
        phases[i] = phase;
        levels[i] = across_tick(self->last.level, now.level, i) * (1.0f + rasp);
    }
    self->phase = phase - floorf(phase);
    self->rasp_phase = rasp_phase;
}

/* Writes one tick of a tone with every harmonic, each `ratio` times as strong as the last: sin t /
 * (1 - 2 ratio cos t + ratio^2). */
static void buzz(const float *phases, float ratio, float *output) {
    const float scale = 2.0f * sqrtf(2.0f * (1.0f - ratio * ratio));
    for (int i = 0; i < SCENE_TICK_FRAMES; i++) {
        const float phase_offset = phases[i] - (float)(int32_t)(phases[i] + 0.5f);
        const float sine = half_sine(phase_offset), cosine = half_sine(0.5f - fabsf(phase_offset));
        output[i] = scale * sine * cosine /
                    ((1.0f - ratio) * (1.0f - ratio) + 4.0f * ratio * sine * sine);
    }
}

/* Passes one tick through the formants, in place. They are four filters as in dsp/filter.h, side by
 * side, whose frequencies are scaled by `mouth`. */
static void resonate(voice *self, const treadle_voice_timbre *timbre, float mouth, float rate_hz,
                     float *samples) {
    const float damping = 1.0f / timbre->formant_q;
    four_floats warped = {0}, gains = {0}, band = self->band_memory, low = self->low_memory;
    for (int32_t i = 0; i < timbre->formant_count; i++) {
        warped[i] = tanf((float)PI * smaller(timbre->formants_hz[i] * mouth / rate_hz, 0.45f));
        gains[i] = db_to_gain(timbre->formants_db[i]) * sqrtf(damping);
    }
    const four_floats feedback = warped + damping, to_band = warped / (1.0f + warped * feedback);
    for (int i = 0; i < SCENE_TICK_FRAMES; i++) {
        const four_floats change = to_band * ((samples[i] - low) - feedback * band);
        const four_floats passed = band + change, heard = gains * passed;
        band = passed + change;
        low += 2.0f * warped * passed;
        samples[i] = (heard[0] + heard[1]) + (heard[2] + heard[3]);
    }
    self->band_memory = band;
    self->low_memory = low;
}

/* Returns whether the formant filters still ring audibly. */
static bool throat_rings(const voice *self) {
    const four_floats power =
        self->band_memory * self->band_memory + self->low_memory * self->low_memory;
    return power[0] + power[1] + power[2] + power[3] > 1e-14f;
}

bool voice_play(voice *self, const treadle_voice_timbre *timbre, tick_target now, float rate_hz,
                float *output) {
    if (now.level > 0.0f) {
        self->vibrato_phase += timbre->vibrato_hz * SCENE_TICK_FRAMES / rate_hz;
        self->vibrato_phase -= floorf(self->vibrato_phase);
        const float swing = sinf(2.0f * (float)PI * self->vibrato_phase);
        now.pitch_hz *= exp2f(swing * timbre->vibrato_semitones / 12.0f);
        now.level *= 1.0f - 0.5f * timbre->tremolo * (1.0f - swing);
        if (self->last.level == 0.0f) self->last.pitch_hz = now.pitch_hz;
    } else if (self->last.level > 0.0f || throat_rings(self)) {
        now = self->last;
        now.level = 0.0f;
    } else {
        return false;
    }
    float phases[SCENE_TICK_FRAMES], levels[SCENE_TICK_FRAMES], breath[SCENE_TICK_FRAMES];
    trace(self, timbre, now, rate_hz, phases, levels);
    /* A voice brightens as it strains. */
    buzz(phases, expf(-now.pitch_hz / (timbre->bright_hz * (0.5f + 0.5f * now.effort))), output);
    fill_with_white_noise(&self->rng, breath);
    const float breath_gain =
        timbre->breath * now.texture * sqrtf(rate_hz / (float)REFERENCE_RATE_HZ);
    for (int i = 0; i < SCENE_TICK_FRAMES; i++)
        output[i] = levels[i] * (output[i] + breath_gain * breath[i]);
    if (timbre->formant_count) resonate(self, timbre, now.mouth, rate_hz, output);
    self->last = now;
    return true;
}
