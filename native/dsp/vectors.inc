/* Defines vectors of LANES floats and their shuffles, for loops that are compiled once for each
 * instruction set. A file first defines LANES, as 4, 8 or 16, and then includes its loops. */
#include <stdbool.h>
#if defined(__x86_64__)
#include <immintrin.h>
#endif

#include "dsp/simd.h"

#if LANES == 16
#define TARGET __attribute__((target("avx512f,avx2,fma")))
#define LOOPS(name) name##_avx512
#elif LANES == 8
#define TARGET __attribute__((target("avx2,fma")))
#define LOOPS(name) name##_avx2
#else /* SSE2 or NEON, which every 64-bit x86 or ARM processor has */
#define TARGET
#define LOOPS(name) name##_portable
#endif

typedef float vector __attribute__((vector_size(4 * LANES), may_alias));
typedef float loose_vector __attribute__((vector_size(4 * LANES), may_alias, aligned(4)));
typedef int32_t lane_numbers __attribute__((vector_size(4 * LANES)));

#define INLINE TARGET static inline __attribute__((always_inline))
#if defined(__clang__)
#define UNROLLED _Pragma("clang loop unroll(full)")
#else
#define UNROLLED _Pragma("GCC unroll 32")
#endif
/* Reads or writes the vector at a pointer, which need not be aligned. */
#define AT(pointer) (*(loose_vector *)(pointer))

#define FOUR_LANES(pick, i) pick((i)), pick((i + 1)), pick((i + 2)), pick((i + 3))
#if LANES == 4
#define EACH_LANE(pick) FOUR_LANES(pick, 0)
#elif LANES == 8
#define EACH_LANE(pick) FOUR_LANES(pick, 0), FOUR_LANES(pick, 4)
#else
#define EACH_LANE(pick) \
    FOUR_LANES(pick, 0), FOUR_LANES(pick, 4), FOUR_LANES(pick, 8), FOUR_LANES(pick, 12)
#endif

#define ITSELF(i) i
#define LANE_NUMBERS ((vector){EACH_LANE(ITSELF)})

/* Lane i of the result is lane pick(i) of a and b laid end to end. */
#if defined(__clang__)
#define SHUFFLE(a, b, pick) __builtin_shufflevector(a, b, EACH_LANE(pick))
#else
#define SHUFFLE(a, b, pick) __builtin_shuffle(a, b, (lane_numbers){EACH_LANE(pick)})
#endif

#define BACKWARD(i) (LANES - 1 - i)
/* Before AVX-512, shuffles are cheap only within fours of lanes, or of whole fours. */
#define ZIP_LOW_IN_FOURS(i) (i / 4 * 4 + i % 4 / 2 + i % 2 * LANES)
#define ZIP_HIGH_IN_FOURS(i) (ZIP_LOW_IN_FOURS(i) + 2)
#define EVEN_IN_FOURS(i) (i / 4 * 4 + i % 2 * 2 + i % 4 / 2 * LANES)
#define ODD_IN_FOURS(i) (EVEN_IN_FOURS(i) + 1)
#define ZIP_LOW_FOURS(i) (i / 8 * 4 + i % 4 + i / 4 % 2 * LANES)
#define ZIP_HIGH_FOURS(i) ZIP_LOW_FOURS((i + LANES))
#define EVEN_FOURS(i) (i / 4 * 8 + i % 4)
#define ODD_FOURS(i) (EVEN_FOURS(i) + 4)

typedef float quad __attribute__((vector_size(16), may_alias));

/* Returns the sum of a vector's groups of four lanes. */
INLINE quad sum_quads(const vector *lanes) {
    const quad *quads = (const quad *)lanes;
    quad sum = quads[0];
    UNROLLED for (int i = 1; i < LANES / 4; i++) sum += quads[i];
    return sum;
}

INLINE float sum_lanes(vector lanes) {
    const quad sum = sum_quads(&lanes);
    return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}
