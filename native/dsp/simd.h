/* Declares the general inner loops, which are compiled once for each instruction set and chosen at
 * run time. */
#ifndef TREADLE_SIMD_H
#define TREADLE_SIMD_H

#include <stdbool.h>

#include "treadle_plugin.h"

/* python: begin */
/* [any thread] Returns the best instruction set, as a treadle_simd, that this processor
 * supports. */
int32_t treadle_best_simd(void);
/* python: end */

enum { SIMD_MAX_LANES = 16 };

struct body;
struct modes;

/* A ping is a decaying sine, whose frame n is amplitude * Im(pole^(n + 1)). */
typedef struct ping {
    float amplitude, pole_real, pole_imaginary;
} ping;

/* Holds the general inner loops for one instruction set. All are [audio]; dsp/physical/modes.h
 * explains the first three. */
typedef struct simd_loops {
    void (*ring_modes)(struct modes *bank, const float *input, float *output, int32_t frames);
    void (*correct_modes)(struct modes *bank);
    float (*mode_energy)(const struct modes *bank);
    /* Adds a ping to `target` for `frames`, a multiple of SIMD_MAX_LANES. */
    void (*add_ping)(float *target, ping sound, int32_t frames);
    /* These implement body_touch and body_advance of dsp/physical/body.h. */
    void (*touch_body)(struct body *body);
    float (*advance_body)(struct body *body, float force_n);
    /* Writes the summed sound of several banks that nothing drives. The frames must not cross a
     * tick. */
    void (*ring_banks)(struct modes *const *banks, int32_t count, float *output, int32_t frames);

    /* Writes source times gain to the target. */
    void (*scale)(const float *source, float gain, float *target, int32_t frames);
    /* Writes the weighted sum of the inputs. */
    void (*mix)(const float *const *inputs, const float *weights, int32_t count, float *sum,
                int32_t frames);
    /* Writes a straight line, whose value i is start + slope * (first + i). */
    void (*ramp)(double start, double slope, double first, float *values, int32_t frames);
    /* Returns whether no sample is NaN or infinite. */
    bool (*is_finite)(const float *samples, int32_t frames);
} simd_loops;

/* Defines NAME_for(simd), which picks among the builds of the loops of type NAME. */
#if defined(__x86_64__)
#define SIMD_PICK(name) \
    (simd == TREADLE_SIMD_AVX512 ? &name##_avx512 \
     : simd == TREADLE_SIMD_AVX2 ? &name##_avx2 : &name##_portable)
#else
#define SIMD_PICK(name) ((void)simd, &name##_portable)
#endif
#define SIMD_DISPATCH(name) \
    extern const name name##_portable, name##_avx2, name##_avx512; \
    static inline const name *name##_for(int32_t simd) { return SIMD_PICK(name); }

SIMD_DISPATCH(simd_loops)

/* These serve a loop whose vectors have four lanes on every processor, and which gains only from
 * fused multiply-adds. Write it as ALWAYS_INLINE, call it from a WITH_FMA function, and choose that
 * one from TREADLE_SIMD_AVX2 up. */
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#if defined(__x86_64__)
#define WITH_FMA __attribute__((target("avx2,fma")))
#else
#define WITH_FMA
#endif

#endif
