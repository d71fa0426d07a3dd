/* Computes nine numbers that describe a stretch of sound, for corpora and for a live microphone
 * alike. */
#ifndef TREADLE_DESCRIPTORS_H
#define TREADLE_DESCRIPTORS_H

#include "dsp/fft.h"

/* python: begin */
/* Gives each descriptor's index. AC1 is the autocorrelation at a lag of one frame at 48 kHz. */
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

/* [control] Returns how many bytes a describer needs at this sample rate. */
size_t describer_bytes(double rate_hz);
/* [control] Builds a describer in `memory`, which is aligned and zeroed, and returns it. */
describer *describer_prepare(void *memory, double rate_hz, int32_t simd);

/* [audio] Writes DESCRIPTOR_COUNT descriptors for each whole unit in the recording. */
void describe_units(describer *self, const float *recording, int32_t frames, int32_t unit_frames,
                    float *values);
/* python: end */

/* [audio] Writes the descriptors of the unit that begins at frame `start` of the recording. The
 * pitch of a short unit is found with the help of the sound around it. */
void describe_unit(describer *self, const float *recording, int32_t frames, int32_t start,
                   int32_t unit_frames, float *values);

/* The pitch window holds two periods of 40 Hz, where the spectral window holds two of 172 Hz. */
#define PITCH_WINDOW_S 0.05

/* Returns the smallest FFT size that holds this many frames. */
static inline int32_t fft_size_for(int32_t frames) {
    int32_t size = FFT_MIN_SIZE;
    while (size < frames) size *= 2;
    return size;
}

#endif
