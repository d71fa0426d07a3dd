/* Generates random numbers by SplitMix64. Every user keeps a stream of its own, so that a seed
 * gives the same samples. */
#ifndef TREADLE_RANDOM_H
#define TREADLE_RANDOM_H

#include "dsp/units.h"

/* Holds the state of one random number generator. Its first value is the seed. */
typedef struct random_stream {
    uint64_t counter;
} random_stream;

/* Returns the stream's next 64 random bits. */
static inline uint64_t random_bits(random_stream *stream) {
    uint64_t bits = stream->counter += 0x9e3779b97f4a7c15u;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9u;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebu;
    return bits ^ (bits >> 31);
}

/* Returns a new, independent stream that is seeded from this one. */
static inline random_stream random_fork(random_stream *stream) {
    return (random_stream){random_bits(stream)};
}

/* Returns a uniform random number between 0 and 1, and never either. */
static inline float random_fraction(random_stream *stream) {
    return ((float)(int32_t)(random_bits(stream) >> 41) + 0.5f) * 0x1p-23f;
}

/* Returns a uniform random number between -1 and 1. */
static inline float random_signed(random_stream *stream) {
    return 2.0f * random_fraction(stream) - 1.0f;
}

/* Returns an exponentially distributed random number of mean 1, as the gaps of a Poisson process
 * are. */
static inline float random_exponential(random_stream *stream) {
    return -logf(random_fraction(stream));
}

/* Returns a nearly normal random number of mean 0 and variance 1. It is the sum of four uniform
 * numbers, and so is bounded by 3.5. */
static inline float random_bell(random_stream *stream) {
    uint64_t bits = random_bits(stream);
    int32_t sum = (int32_t)((bits & 0xffff) + (bits >> 16 & 0xffff) + (bits >> 32 & 0xffff) +
                            (bits >> 48));
    return (float)(sum - 2 * 0xffff) * (1.7320508f / 65536.0f);
}

#endif
