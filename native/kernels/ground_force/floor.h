/* Describes the floor that is walked on and its microphones. x runs from the left edge and y from
 * the back edge. */
#ifndef TREADLE_FLOOR_H
#define TREADLE_FLOOR_H

#include <stdint.h>

/* python: begin */
enum { TREADLE_FLOOR_MICS = 8, TREADLE_SPEED_OF_SOUND_MPS = 343 };

/* Holds one microphone's position and calibration. */
typedef struct treadle_floor_mic {
    float x_m, y_m;
    float trim;        /* multiplies its power, to match the others */
    float noise_power; /* of its background when it was calibrated, or 0 if unknown */
} treadle_floor_mic;

/* Holds the floor's size, its microphones, and the codes of the notices that report their
 * faults. */
typedef struct treadle_floor {
    float width_m, depth_m;
    int32_t mic_count;
    treadle_floor_mic mics[TREADLE_FLOOR_MICS];
    uint16_t dead_notice, clipping_notice, hum_notice, noise_notice;
} treadle_floor;

/* Describes the buffer that the capture kernel fills with its inputs, interleaved, until it is
 * full. */
typedef struct treadle_capture_space {
    float *samples;
    int64_t frames;
} treadle_capture_space;
/* python: end */

#endif
