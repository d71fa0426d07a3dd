/* Runs four second-order state-variable filters side by side, one in each lane of a vector. Each is
 * the filter of dsp/filter.h in single precision. */
#ifndef TREADLE_FILTER4_H
#define TREADLE_FILTER4_H

#include "dsp/filter.h"
#include "dsp/simd.h"

typedef float float4 __attribute__((vector_size(16)));

/* Holds the coefficients of four filters. Any number of signals can use the same ones. */
typedef struct filter4 {
    float4 warped, feedback, scale;
} filter4;

/* Holds the state of four filters for one signal. */
typedef struct filter4_memory {
    float4 band, low;
} filter4_memory;

/* Holds one frame of the low-pass, band-pass and high-pass outputs of four filters. */
typedef struct filter4_outputs {
    float4 low, band, high;
} filter4_outputs;

/* Sets the cutoff and the Q of the filter in one lane. */
static inline void filter4_tune(filter4 *self, int lane, double cutoff_hz, double q,
                                double rate_hz) {
    filter tuned;
    filter_tune(&tuned, cutoff_hz, q, rate_hz);
    self->warped[lane] = (float)tuned.warped;
    self->feedback[lane] = (float)(tuned.warped + tuned.damping);
    self->scale[lane] = (float)tuned.scale;
}

/* Filters one sample in each lane, and returns all three outputs. */
ALWAYS_INLINE filter4_outputs filter4_run(const filter4 *self, filter4_memory *memory, float4 x) {
    const float4 high = (x - self->feedback * memory->band - memory->low) * self->scale;
    const float4 band = memory->band + self->warped * high;
    const float4 low = memory->low + self->warped * band;
    memory->band = band + self->warped * high;
    memory->low = low + self->warped * band;
    return (filter4_outputs){low, band, high};
}

#endif
