/* SSE2 or NEON, and the choice between the instruction sets. */
#define LANES 4
#define TARGET
#define LOOPS binaural_portable
#include "kernels/binaural/loops.inc"

extern const binaural_loops binaural_avx2, binaural_avx512;

const binaural_loops *binaural_loops_for(int32_t simd) {
#if defined(__x86_64__)
    if (simd != TREADLE_SIMD_PORTABLE)
        return simd == TREADLE_SIMD_AVX2 ? &binaural_avx2 : &binaural_avx512;
#endif
    (void)simd;
    return &binaural_portable;
}
