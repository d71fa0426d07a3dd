/* Prints how many fused multiply-adds of floats one core does in a second, at best. */
#include <stdio.h>
#include <time.h>

#if defined(__AVX512F__)
enum { LANES = 16 };
#elif defined(__AVX__)
enum { LANES = 8 };
#else
enum { LANES = 4 };
#endif
/* Enough sums that none waits on itself, and few enough to stay in registers. */
enum { SUMS = 12, STEPS = 1000000, TRIES = 20 };

typedef float vector __attribute__((vector_size(4 * LANES)));

/* Returns the CPU seconds that this thread has used. */
static double cpu_s(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

int main(void) {
    static volatile vector unknown[SUMS + 2];
    double min_s = 1e9;
    for (int try = 0; try < TRIES; try++) {
        const double started_s = cpu_s();
        const vector factor = unknown[SUMS] + 0.5f, term = unknown[SUMS + 1] + 1.0f;
        vector sums[SUMS];
        for (int k = 0; k < SUMS; k++) sums[k] = unknown[k];
        for (int step = 0; step < STEPS; step++)
#pragma GCC unroll 12
            for (int k = 0; k < SUMS; k++) sums[k] = sums[k] * factor + term;
        for (int k = 0; k < SUMS; k++) unknown[k] = sums[k];
        const double taken_s = cpu_s() - started_s;
        if (taken_s < min_s) min_s = taken_s;
    }
    printf("%.0f\n", (double)LANES * SUMS * STEPS / min_s);
}
