/* Synthesises a bell as a few decaying partials. */
#include "kernels/soundscape/instruments.h"

/* Tunes and excites the bell's partials. The clapper never lands twice on the same spot, so each
 * strike has its own mix of them. */
static void strike(bell *self, const treadle_bell_timbre *timbre, tick_target now, float rate_hz) {
    for (int32_t i = 0; i < timbre->partial_count; i++) {
        const float angle = 2.0f * (float)PI * now.pitch_hz * timbre->partials[i] / rate_hz;
        const float decay_frames = timbre->decay_s * rate_hz / sqrtf(timbre->partials[i]);
        const float radius = expf(-(float)TIME_CONSTANTS_PER_DECAY / decay_frames);
        const float weight = random_fraction(&self->rng);
        if (angle > 0.9f * (float)PI) continue;
        self->pole_real[i] = radius * cosf(angle);
        self->pole_imaginary[i] = radius * sinf(angle);
        self->real[i] += now.level * (0.2f + weight) / sqrtf(timbre->partials[i]);
    }
    self->ringing_s = 1.5f * timbre->decay_s;
}

bool bell_play(bell *self, const treadle_bell_timbre *timbre, tick_target now, float rate_hz,
               float *output) {
    if (now.onset && now.level > 0.0f) strike(self, timbre, now, rate_hz);
    if (self->ringing_s <= 0.0f) return false;
    self->ringing_s -= SCENE_TICK_FRAMES / rate_hz;
    bell copy = *self; /* which the compiler can keep in registers */
    for (int frame = 0; frame < SCENE_TICK_FRAMES; frame++) {
        float sum = 0.0f;
        for (int i = 0; i < TREADLE_BELL_PARTIALS; i++) {
            const float real = copy.real[i], imaginary = copy.imaginary[i];
            copy.real[i] = real * copy.pole_real[i] - imaginary * copy.pole_imaginary[i];
            copy.imaginary[i] = real * copy.pole_imaginary[i] + imaginary * copy.pole_real[i];
            sum += copy.imaginary[i];
        }
        output[frame] = sum;
    }
    *self = copy;
    return true;
}
