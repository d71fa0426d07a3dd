/* Corrects the levels of the Concatenator's bass bands. A unit's window is too short to keep the
 * lowest third octaves apart, so a hum leaks into the bands beside it. This filter runs on the
 * joined sound, where it can be as narrow as it needs, and adds a fraction of each band back or
 * takes it away. */
#ifndef TREADLE_BASS_FILTER_H
#define TREADLE_BASS_FILTER_H

#include "dsp/units.h"
#include "kernels/concatenator/unit_map.h"

#define BASS_GLIDE_S 0.01

/* Holds a state-variable band-pass, as in dsp/filter.h, and a fraction to add for each bass band.
 * They lie side by side so that they vectorise. */
typedef struct bass_filter {
    float warped[BASS_BANDS], feedback[BASS_BANDS], to_band[BASS_BANDS];
    float band_memory[BASS_BANDS], low_memory[BASS_BANDS];
    float fractions[BASS_BANDS], wanted_fractions[BASS_BANDS], glide;
} bass_filter;

static inline void bass_filter_tune(bass_filter *self, double rate_hz) {
    for (int band = 0; band < BASS_BANDS; band++) {
        const double warped = tan(PI * BASS_TOP_HZ * exp2(-band / 3.0) / rate_hz);
        const double feedback = 1.0 / BASS_Q + warped;
        self->warped[band] = (float)warped;
        self->feedback[band] = (float)feedback;
        self->to_band[band] = (float)(warped / (1 + warped * feedback));
    }
    self->glide = (float)smoothing(BASS_GLIDE_S, rate_hz);
}

static inline void bass_filter_clear(bass_filter *self) {
    for (int band = 0; band < BASS_BANDS; band++)
        self->band_memory[band] = self->low_memory[band] = self->fractions[band] = 0;
}

typedef float bass_lanes __attribute__((vector_size(16), aligned(4), may_alias));

/* Filters the sound in place, while each band's fraction glides to the wanted one. */
static inline void bass_filter_run(bass_filter *restrict self, float *restrict sound,
                                   int32_t frames) {
#define LANES_OF(array) (*(bass_lanes *)(self->array + first))
    for (int32_t i = 0; i < frames; i++) {
        bass_lanes added = {0};
        for (int first = 0; first < BASS_BANDS; first += 4) {
            const bass_lanes drive =
                (sound[i] - LANES_OF(low_memory)) - LANES_OF(feedback) * LANES_OF(band_memory);
            const bass_lanes band = LANES_OF(band_memory) + LANES_OF(to_band) * drive;
            LANES_OF(band_memory) = 2 * band - LANES_OF(band_memory);
            LANES_OF(low_memory) += 2 * LANES_OF(warped) * band;
            LANES_OF(fractions) += self->glide * (LANES_OF(wanted_fractions) - LANES_OF(fractions));
            added += LANES_OF(fractions) * band;
        }
        sound[i] += ((added[0] + added[1]) + (added[2] + added[3])) * (1.0f / BASS_Q);
    }
#undef LANES_OF
}

#endif
