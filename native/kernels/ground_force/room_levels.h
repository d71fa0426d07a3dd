/* Weighs a sound's level against those of the steps and the talk that were calibrated in this room.
 * The classifier itself knows no absolute level, so this is evidence that it does not have. */
#ifndef TREADLE_ROOM_LEVELS_H
#define TREADLE_ROOM_LEVELS_H

#include "dsp/units.h"
#include "kernels/ground_force/microphones/mic_gate.h"

/* python: begin */
enum { TREADLE_ROOM_BANDS = 3 };

/* Holds the calibrated peaks of steps and of talk, in dBFS, in the gate's low, middle and high
 * bands. */
typedef struct treadle_room_levels {
    int32_t is_known;
    float step_db[TREADLE_ROOM_BANDS], talk_db[TREADLE_ROOM_BANDS];
} treadle_room_levels;
/* python: end */

/* Returns the log odds of a foot that a sound's peak powers add, or 0 if the room is not
 * calibrated. */
static inline float room_level_odds(const treadle_room_levels *room, bands peaks) {
    static const int BANDS[TREADLE_ROOM_BANDS] = {LOW_BAND, MIDDLE_BAND, HIGH_BAND};
    /* Steps are often this much softer than the usual one, and talk louder than it was. */
    const float STEP_SPREAD_DB = 3.0f, TALK_SPREAD_DB = 3.0f, DB_PER_ODDS = 1.0f;
    const float MAX_ODDS_FOR = 3.0f, MAX_ODDS_AGAINST = 6.0f;
    if (!room->is_known) return 0.0f;
    float over_step_db = 0.0f, over_talk_db = -FLT_MAX;
    for (int k = 0; k < TREADLE_ROOM_BANDS; k++) {
        const float peak_db = 10.0f * log10f(peaks[BANDS[k]] + 1e-20f);
        over_step_db += (peak_db - room->step_db[k]) / TREADLE_ROOM_BANDS;
        over_talk_db = larger(over_talk_db, peak_db - room->talk_db[k]);
    }
    /* A sound is a step's if it tops the talk in any band, and the talk's if it is too soft for a
     * step over all. */
    const float for_db = over_talk_db - TALK_SPREAD_DB, against_db = -over_step_db - STEP_SPREAD_DB;
    if (for_db > 0.0f) return smaller(for_db / DB_PER_ODDS, MAX_ODDS_FOR);
    return -clamp(smaller(-for_db, against_db) / DB_PER_ODDS, 0.0f, MAX_ODDS_AGAINST);
}

#endif
