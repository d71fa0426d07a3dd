#include "dsp/simd.h"

extern const simd_loops simd_portable, simd_avx2, simd_avx512;

int32_t treadle_best_simd(void) {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return __builtin_cpu_supports("avx512f") ? TREADLE_SIMD_AVX512 : TREADLE_SIMD_AVX2;
#endif
    return TREADLE_SIMD_PORTABLE;
}

const simd_loops *simd_loops_for(int32_t simd) {
#if defined(__x86_64__)
    if (simd == TREADLE_SIMD_AVX512) return &simd_avx512;
    if (simd == TREADLE_SIMD_AVX2) return &simd_avx2;
#endif
    (void)simd;
    return &simd_portable;
}
