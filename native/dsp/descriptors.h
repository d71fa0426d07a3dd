/* Nine numbers that describe a stretch of sound, for corpora and for a live microphone alike. */
#ifndef TREADLE_DESCRIPTORS_H
#define TREADLE_DESCRIPTORS_H

#include "dsp/fft.h"

/* python: begin */
enum descriptor {
    DESCRIPTOR_FREQUENCY,
    DESCRIPTOR_ENERGY,
    DESCRIPTOR_PERIODICITY,
    DESCRIPTOR_AC1,
    DESCRIPTOR_LOUDNESS,
    DESCRIPTOR_CENTROID,
    DESCRIPTOR_SPREAD,
    DESCRIPTOR_SKEWNESS,
    DESCRIPTOR_KURTOSIS,
    DESCRIPTOR_COUNT
};

typedef struct describer describer;

/* [control] `memory` is aligned and zeroed. */
size_t describer_bytes(double rate_hz);
describer *describer_prepare(void *memory, double rate_hz, int32_t simd);

/* [audio] Writes DESCRIPTOR_COUNT values for each whole unit in the recording. */
void describe_units(describer *self, const float *recording, int32_t frames, int32_t unit_frames,
                    float *values);
/* python: end */

/* [audio] The same for one unit. A short one borrows from around it to find its pitch. */
void describe_unit(describer *self, const float *recording, int32_t frames, int32_t start,
                   int32_t unit_frames, float *values);

/* Two periods of 40 Hz, where the spectral window holds two of 172 Hz. */
#define PITCH_WINDOW_S 0.05

/* The smallest transform that holds so many frames. */
static inline int32_t fft_size_for(int32_t frames) {
    int32_t size = FFT_MIN_SIZE;
    while (size < frames) size *= 2;
    return size;
}

#endif
