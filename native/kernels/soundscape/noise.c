/* Synthesises wind, water, leaves or snow as a band of noise with random grains. */
#include <string.h>

#include "kernels/soundscape/instruments.h"

/* Writes one tick of noise from low_hz up to the pitch, falling by 6 dB an octave above tilt_hz. */
static void hiss(noise *self, const treadle_noise_timbre *timbre, tick_target now, float rate_hz,
                 float *output) {
    const float to_radians = 2.0f * (float)PI / rate_hz;
    const float tilt_step = -expm1f(-timbre->tilt_hz * to_radians);
    const float rumble_step = -expm1f(-timbre->low_hz * to_radians);
    const float warped = tanf(smaller(0.5f * now.pitch_hz * to_radians, 1.5f));
    const float feedback = warped + 1.0f / timbre->q, to_band = warped / (1.0f + warped * feedback);
    /* Roughly undoes what the filters take, so that a level means the same in any band. */
    const float top_hz = 1.0f / (1.0f / timbre->tilt_hz + 1.0f / (timbre->q * now.pitch_hz));
    const float width_hz = (float)PI * top_hz * top_hz / (top_hz + timbre->low_hz);
    const float level = now.level * sqrtf(rate_hz / width_hz) / (1.0f - 0.5f * rumble_step);
    float tilt = self->tilt_memory, rumble = self->rumble_memory;
    float band = self->band_memory, low = self->low_memory;
    fill_with_white_noise(&self->hiss_rng, output);
    for (int i = 0; i < SCENE_TICK_FRAMES; i++) {
        tilt = (1.0f - tilt_step) * tilt + tilt_step * output[i];
        rumble = (1.0f - rumble_step) * rumble + rumble_step * tilt;
        /* The filter of dsp/filter.h, arranged so that a frame waits on three operations. */
        const float drive = (tilt - rumble) - low, carried = low;
        low = (low + 2.0f * warped * (1.0f - to_band * feedback) * band) +
              2.0f * warped * to_band * drive;
        band = (1.0f - 2.0f * to_band * feedback) * band + 2.0f * to_band * drive;
        output[i] = carried + low;
    }
    for (int i = 0; i < SCENE_TICK_FRAMES; i++)
        output[i] *= 0.5f * across_tick(self->level, level, i);
    self->level = level;
    self->tilt_memory = tilt, self->rumble_memory = rumble;
    self->band_memory = band, self->low_memory = low;
}

/* Adds one grain, a decaying sine of random pitch and size, to the buffer of grains. */
static void add_grain(noise *self, const treadle_noise_timbre *timbre, float level, float rate_hz) {
    random_stream *rng = &self->grain_rng;
    const float span = timbre->grain_hz[1] / timbre->grain_hz[0];
    const float frequency_hz = timbre->grain_hz[0] * powf(span, random_fraction(rng));
    const float decay_s = smaller(timbre->grain_cycles / frequency_hz, 0.04f);
    /* Most are faint and a few stand out, which is what tells water from a hiss. */
    const float draw = random_exponential(rng), size = 0.41f * draw * sqrtf(draw);
    const float sign = random_signed(rng);
    const int32_t offset = (int32_t)(random_bits(rng) % SCENE_TICK_FRAMES);
    if (frequency_hz > 0.45f * rate_hz) return;

    const float decay_frames = smaller(decay_s * rate_hz, MAX_GRAIN_FRAMES - SIMD_MAX_LANES);
    const int32_t frames = ((int32_t)decay_frames / SIMD_MAX_LANES + 1) * SIMD_MAX_LANES;
    const float radius = expf(-(float)TIME_CONSTANTS_PER_DECAY / decay_frames);
    const float angle = 2.0f * (float)PI * frequency_hz / rate_hz;
    const float unit_power =
        timbre->grains_per_s * decay_s / (4.0f * (float)TIME_CONSTANTS_PER_DECAY);
    const float amplitude = copysignf(level * size / sqrtf(unit_power), sign);
    self->loops->add_ping(self->grains + self->head + offset,
                          (ping){amplitude, radius * cosf(angle), radius * sinf(angle)}, frames);
    self->ringing_frames = MAX_GRAIN_FRAMES + SCENE_TICK_FRAMES;
}

/* Adds one tick from the buffer of grains to the output, and moves on in the buffer. */
static void take_grains(noise *self, float *output) {
    for (int i = 0; i < SCENE_TICK_FRAMES; i++) output[i] += self->grains[self->head + i];
    self->ringing_frames -= SCENE_TICK_FRAMES;
    if ((self->head += SCENE_TICK_FRAMES) < MAX_GRAIN_FRAMES) return;
    const size_t half_bytes = MAX_GRAIN_FRAMES * sizeof(float);
    memcpy(self->grains, self->grains + MAX_GRAIN_FRAMES, half_bytes);
    memset(self->grains + MAX_GRAIN_FRAMES, 0, half_bytes);
    self->head = 0;
}

bool noise_play(noise *self, const treadle_noise_timbre *timbre, tick_target now, float rate_hz,
                float *output) {
    if (now.level > 0.0f) {
        hiss(self, timbre, now, rate_hz, output);
        self->pitch_hz = now.pitch_hz;
        self->grains_due += timbre->grains_per_s * now.texture * SCENE_TICK_FRAMES / rate_hz;
        for (; self->grains_due > 0.0f; self->grains_due -= random_exponential(&self->grain_rng))
            add_grain(self, timbre, now.level * db_to_gain(timbre->grains_db), rate_hz);
    } else if (self->level > 0.0f) {
        hiss(self, timbre, (tick_target){.pitch_hz = self->pitch_hz}, rate_hz, output);
    } else if (self->ringing_frames > 0) {
        memset(output, 0, SCENE_TICK_FRAMES * sizeof(float));
    } else {
        return false;
    }
    if (self->ringing_frames > 0) take_grains(self, output);
    return true;
}
