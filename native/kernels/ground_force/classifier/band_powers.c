/* Decimates the microphones to about 24 kHz, and filters each tick into the classifier's bands. */
#include "kernels/ground_force/classifier/band_powers.h"

static const double WORKING_RATE_HZ = 24000.0, TICK_S = 0.001, LOW_CUT_HZ = 70.0;
static const double MIN_BAND_HZ = 100.0, BAND_RATIO = 1.5, BAND_Q = 1.6;

/* Per tick: a mean over 50 ms, and a noise floor under it that rises by 4 dB a second. */
static const float MEAN_SMOOTHING = 0.02f, NOISE_RISE = 1.00092f, MIN_NOISE_POWER = 1e-12f;
enum { SETTLING_TICKS = 50 };
/* A microphone whose noise is more than 10 dB above the others' is turned down, by up to 55 dB. */
static const float TOLERATED_NOISE_RATIO = 10.0f, MIN_WEIGHT = 3e-6f;
static const float DIGITAL_SILENCE = 1e-14f;

void band_powers_prepare(band_powers *self, const treadle_floor *floor, double rate_hz,
                         int32_t simd) {
    self->has_fma = simd >= TREADLE_SIMD_AVX2;
    self->mic_count = floor->mic_count;
    self->decimation = (int32_t)fmax(round(rate_hz / WORKING_RATE_HZ), 1.0);
    self->sample_rate_hz = rate_hz / self->decimation;
    self->tick_samples = (int32_t)fmax(round(TICK_S * self->sample_rate_hz), 1.0);
    self->tick_frames = self->tick_samples * self->decimation;
    for (int band = 0; band < POWER_BANDS; band++) {
        const double centre_hz = MIN_BAND_HZ * pow(BAND_RATIO, band);
        filter4_tune(&self->filters[band / 4], band % 4, centre_hz, BAND_Q, self->sample_rate_hz);
        const bool fits = centre_hz < 0.45 * self->sample_rate_hz;
        self->gain[band / 4][band % 4] = (float)(fits * 0.5 * pow(BAND_Q, -4.0)) /
                                         (float)(self->tick_samples * self->mic_count);
    }
    for (int32_t mic = 0; mic < self->mic_count; mic++) {
        filter_tune(&self->mics[mic].low_cut, LOW_CUT_HZ, butterworth_q(2, 0),
                    self->sample_rate_hz);
        self->mics[mic].trim = floor->mics[mic].trim;
    }
}

void band_powers_listen(band_powers *self, int32_t index, const float *samples, int64_t first_frame,
                        int32_t frames) {
    mic_bands *mic = &self->mics[index];
    if (first_frame == 0) mic->offset = samples[0]; /* an offset must not arrive as a click */
    const int32_t position = (int32_t)(first_frame % self->tick_frames);
    float *sum = mic->samples + position / self->decimation;
    int32_t summed = position % self->decimation;
    const float offset = mic->offset;
    int32_t i = 0;
    if (self->decimation == 2 && summed == 0) /* the usual rates, in a loop that vectorises */
        for (; i + 2 <= frames; i += 2) *sum++ = (samples[i] - offset) + (samples[i + 1] - offset);
    for (; i < frames; i++) {
        *sum += samples[i] - offset;
        if (++summed == self->decimation) summed = 0, sum++;
    }
}

/* Writes one microphone's power in each band over the tick, through two band-pass sections in a
 * row. The last section's three outputs are a quarter of a cycle apart, which gives a power that
 * does not ripple at the band's own frequency. */
ALWAYS_INLINE void filter_tick(const band_powers *self, mic_bands *mic, float4 *powers) {
    typedef int32_t bits __attribute__((vector_size(16)));
    float4 sums[BAND_VECTORS] = {0};
    filter4_memory memory[BAND_SECTIONS][BAND_VECTORS];
    memcpy(memory, mic->memory, sizeof memory);
    filter low_cut = mic->low_cut;
    const float mean = 1.0f / (float)self->decimation;
    for (int32_t i = 0; i < self->tick_samples; i++) {
        const float sample = mic->samples[i] = (float)filter_high(&low_cut, mean * mic->samples[i]);
        for (int v = 0; v < BAND_VECTORS; v++) {
            filter4_outputs out = {.band = {sample, sample, sample, sample}};
            for (int k = 0; k < BAND_SECTIONS; k++)
                out = filter4_run(&self->filters[v], &memory[k][v], out.band);
            sums[v] += out.band * out.band + (float4)((bits)(out.high * out.low) & INT32_MAX);
        }
    }
    mic->low_cut = low_cut;
    memcpy(mic->memory, memory, sizeof memory);
    for (int v = 0; v < BAND_VECTORS; v++) powers[v] = mic->trim * self->gain[v] * sums[v];
}

/* Runs filter_tick, compiled with fused multiply-adds. */
WITH_FMA static void filter_with_fma(const band_powers *self, mic_bands *mic, float4 *powers) {
    filter_tick(self, mic, powers);
}

/* Updates a microphone's mean power and noise floor with one tick's power. */
static void track_noise(mic_bands *mic, float power, int64_t ticks) {
    mic->has_sounded |= power > DIGITAL_SILENCE;
    const float weight = larger(MEAN_SMOOTHING, 1.0f / (float)(ticks + 1));
    mic->mean_power += weight * (power - mic->mean_power);
    const float ceiling = ticks < SETTLING_TICKS ? FLT_MAX : NOISE_RISE * mic->noise_power;
    mic->noise_power = larger(smaller(mic->mean_power, ceiling), MIN_NOISE_POWER);
}

/* Returns the noise floor of a healthy microphone. Among three or more that is the second lowest,
 * as the lowest may be that of a dead one. */
static float typical_noise(const band_powers *self) {
    float lowest = FLT_MAX, second = FLT_MAX;
    for (const mic_bands *mic = self->mics; mic < self->mics + self->mic_count; mic++) {
        second = smaller(second, larger(lowest, mic->noise_power));
        lowest = smaller(lowest, mic->noise_power);
    }
    return self->mic_count > 2 ? second : lowest;
}

void band_powers_end_tick(band_powers *self) {
    float powers[TREADLE_FLOOR_MICS][POWER_BANDS];
    for (int32_t index = 0; index < self->mic_count; index++) {
        float4 filtered[BAND_VECTORS];
        if (self->has_fma)
            filter_with_fma(self, &self->mics[index], filtered);
        else
            filter_tick(self, &self->mics[index], filtered);
        memcpy(powers[index], filtered, sizeof filtered);
        track_noise(&self->mics[index], sum_of(powers[index], POWER_BANDS), self->ticks);
    }
    const float tolerated = TOLERATED_NOISE_RATIO * typical_noise(self);
    tick_powers *tick = &self->history[self->ticks++ % POWER_TICKS];
    *tick = (tick_powers){0};
    memset(self->mix, 0, sizeof self->mix);
    for (int32_t index = 0; index < self->mic_count; index++) {
        mic_bands *mic = &self->mics[index];
        mic->weight = clamp(tolerated / mic->noise_power, MIN_WEIGHT, 1.0f);
        for (int band = 0; band < POWER_BANDS; band++)
            tick->bands[band] += mic->weight * powers[index][band];
        tick->mics[index] =
            sum_of(powers[index] + FIRST_UPPER_BAND, POWER_BANDS - FIRST_UPPER_BAND);
        const float gain = sqrtf(mic->weight * mic->trim);
        for (int32_t i = 0; i < self->tick_samples; i++) self->mix[i] += gain * mic->samples[i];
        memset(mic->samples, 0, sizeof mic->samples);
    }
}
