/* Declares the voice data that the Singer kernel reads. */
#ifndef TREADLE_SINGER_H
#define TREADLE_SINGER_H

#include "treadle_plugin.h"

/* python: begin */
enum { SINGER_BANDS = 96 };

/* Describes the vocal tract at one moment, in bands evenly spaced on the mel scale. Levels are
 * natural logarithms of amplitude per root hertz. */
typedef struct singer_shape {
    float voiced[SINGER_BANDS];
    float noise[SINGER_BANDS];
    float phase[SINGER_BANDS];
} singer_shape;

/* Holds the shapes that the vocal tract moves through in one mora. */
typedef struct singer_mora {
    const singer_shape *shapes; /* the last is held */
    int32_t count;
    int32_t audible; /* the first shape after a stop's closure */
    int32_t vowel;   /* the first shape of the vowel */
    float blend_s;   /* how long the mora before takes to turn into this one */
    float scoop_semitones; /* how far the consonant pushes the pitch */
} singer_mora;

/* Holds a whole voice: its morae, the time between two shapes, and the frequency of the top
 * band. */
typedef struct treadle_singer_config {
    const singer_mora *morae;
    int32_t mora_count;
    float shape_s;
    float top_hz;
} treadle_singer_config;
/* python: end */

#endif
