/* Gives the audio thread the processor's floating-point mode and the system's clock. */
#ifndef TREADLE_PLATFORM_H
#define TREADLE_PLATFORM_H

#include <stdint.h>

#if defined(__x86_64__)
#include <xmmintrin.h>
static inline uint64_t float_mode(void) { return _mm_getcsr(); }
static inline void set_float_mode(uint64_t mode) { _mm_setcsr((unsigned)mode); }
#define FLUSH_DENORMALS 0x8040u
#elif defined(__aarch64__)
static inline uint64_t float_mode(void) {
    uint64_t mode;
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
    return mode;
}
static inline void set_float_mode(uint64_t mode) { __asm__ volatile("msr fpcr, %0" : : "r"(mode)); }
#define FLUSH_DENORMALS (1u << 24)
#else
#error "Treadle needs a 64-bit x86 or ARM processor, and GCC or Clang"
#endif

#if defined(_WIN32)
#include <windows.h>
static inline uint64_t monotonic_ns(void) {
    LARGE_INTEGER ticks, ticks_per_s;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&ticks_per_s);
    return (uint64_t)((double)ticks.QuadPart * 1e9 / (double)ticks_per_s.QuadPart);
}
static inline void sleep_ns(uint64_t duration_ns) { Sleep((DWORD)(duration_ns / 1000000u) + 1); }
#else
#include <time.h>
static inline uint64_t monotonic_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000u + (uint64_t)now.tv_nsec;
}
static inline void sleep_ns(uint64_t duration_ns) {
    nanosleep(&(struct timespec){duration_ns / 1000000000u, duration_ns % 1000000000u}, NULL);
}
#endif

#endif
