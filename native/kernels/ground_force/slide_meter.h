/* Measures the sound of a sliding foot, for as long as it lasts.
 *
 * The gates cannot do this, since they take any sound that holds for 0.7 s for the background. The
 * classifier can, but needs a few tenths of a second to be sure. Until then, a landing slides if
 * its sound does not decay. Powers are means over a context frame, of the upper bands alone, so
 * that the shaker cannot keep a slide going. */
#ifndef TREADLE_SLIDE_METER_H
#define TREADLE_SLIDE_METER_H

#include "kernels/ground_force/landings.h"
#include "kernels/ground_force/microphones/mic_gate.h"

/* A sound that has not dropped for 6 s is background, such as a fan: no floor is long enough for
 * such a slide. */
enum { SLIDE_SECONDS = 6 };

/* Holds the state that measures a slide: each microphone's background, and the slide's power. */
typedef struct slide_meter {
    /* Each microphone's lowest power in this second and those before it. */
    float lowest[TREADLE_FLOOR_MICS][SLIDE_SECONDS + 1];
    bool heard;         /* whether the classifier hears a slide */
    float recent_power; /* the highest of the last frames */
    float power;        /* of the slide's peaks, or 0 */
} slide_meter;

/* [audio] Updates the slide's power. Call it whenever the classifier has a new context frame. */
void slide_update(slide_meter *self, const step_classifier *classifier, const landings *feet,
                  gate_settings settings);

#endif
