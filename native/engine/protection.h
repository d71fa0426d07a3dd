/* Limits and fades both buses. It is the engine's, so no patch can skip or reset it. */
#ifndef TREADLE_PROTECTION_H
#define TREADLE_PROTECTION_H

#include <stdbool.h>
#include <stdint.h>

#include "dsp/filter.h"

typedef struct limiter {
    double peak, release;
    int32_t hold_frames, held_frames;
} limiter;

typedef struct fader {
    double position, step;
} fader;

typedef struct headphone_protection {
    limiter ceiling;
    fader fade;
} headphone_protection;

typedef struct shaker_limits {
    float low_hz, high_hz, ceiling_db, power_limit_db;
} shaker_limits;

enum { SHAKER_TICK_FRAMES = 64, SHAKER_HIGHPASS_SECTIONS = 2, SHAKER_LOWPASS_SECTIONS = 4 };

typedef struct shaker_protection {
    double rate_hz;
    bool used; /* the filters do not run until the shaker first gets a signal */
    shaker_limits limits;
    double peak_limit, power_limit;
    filter highpass[SHAKER_HIGHPASS_SECTIONS], lowpass[SHAKER_LOWPASS_SECTIONS];
    filter edge_smoother, offset_remover;
    limiter overdrive, ceiling;
    double power, power_smoothing;
    fader fade;
} shaker_protection;

/* [control] */
void headphone_protection_init(headphone_protection *self, double rate_hz);
void shaker_protection_init(shaker_protection *self, double rate_hz);

/* [audio] */
void fader_move(fader *self, int audible, int64_t frames);
/* Limits and fades the headphones in place. Returns how many frames it had to turn down. */
int32_t protect_headphones(headphone_protection *self, float *left, float *right, int32_t frames);
void shaker_set_limits(shaker_protection *self, shaker_limits asked);
/* Filters, limits and fades at most SHAKER_TICK_FRAMES of the shaker in place. */
void protect_shaker(shaker_protection *self, float *samples, int32_t frames);

#endif
