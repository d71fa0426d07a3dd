/* SSE2 or NEON, and the choice between the instruction sets. */
#define LANES 4
#define TARGET
#define LOOPS spectral_portable
#include "dsp/spectral/loops.inc"

extern const spectral_loops spectral_avx2, spectral_avx512;

const spectral_loops *spectral_loops_for(int32_t simd) {
#if defined(__x86_64__)
    if (simd != TREADLE_SIMD_PORTABLE)
        return simd == TREADLE_SIMD_AVX2 ? &spectral_avx2 : &spectral_avx512;
#endif
    (void)simd;
    return &spectral_portable;
}
