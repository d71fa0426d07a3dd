/* Detects the best instruction set of the processor. */
#include "dsp/simd.h"

int32_t treadle_best_simd(void) {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return __builtin_cpu_supports("avx512f") ? TREADLE_SIMD_AVX512 : TREADLE_SIMD_AVX2;
#endif
    return TREADLE_SIMD_PORTABLE;
}
