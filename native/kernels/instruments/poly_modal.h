/* A modal body for each voice: what mallets and bows share. The rack starts, retunes, rings, pans
 * and ends the bodies, and a `player` touches them. The outputs are left, right and shaker. */
#ifndef TREADLE_POLY_MODAL_H
#define TREADLE_POLY_MODAL_H

#include "dsp/physical/body.h"
#include "dsp/voices.h"

/* python: begin */
enum { TREADLE_SPOTS = 65 };

/* An object as it is built for one key. */
typedef struct treadle_keyed_note {
    int32_t count;
    const treadle_mode *modes; /* rising */
    double pitch_hz, contact_s;
} treadle_keyed_note;

typedef struct treadle_keyed_object {
    treadle_keyed_note notes[128];
    const double *shapes; /* of each mode; the player says what they mean */
    /* Or NULL. In place of `shapes`: TREADLE_SPOTS for each mode, from an end to the middle. */
    const float *spots;
    double modal_mass_kg;
    double release_per_s; /* the damping that a note-off adds, as 1 / decay */
    double bow_force, bow_slip, flutter_cents;
    const double *swings; /* each mode's speed in a steady bowed note, over the bow's */
    int32_t has_sound_box;
} treadle_keyed_object;

typedef struct treadle_rack_config {
    int32_t polyphony, most_modes;
    const treadle_keyed_object *objects;
    const treadle_mode_table *sound_box; /* or NULL, if no object has it */
} treadle_rack_config;
/* python: end */

/* Every player's parameters begin with these. */
enum { RACK_OBJECT, RACK_DAMPING, RACK_WIDTH, RACK_GAIN_DB, RACK_SHAKER_GAIN_DB };

typedef struct rack_body {
    body body;
    const treadle_keyed_object *object;
    const treadle_keyed_note *note;
    bool touched;           /* the player runs it, and not the rack */
    float detune_semitones; /* the player's, on top of the bend */
    float tuned_semitones, tuned_damping_per_s;
    double pitch_ratio;
} rack_body;

struct rack;

/* All [audio]. `frame` counts from the start of the block. */
typedef struct player {
    void (*start)(struct rack *rack, int32_t slot, const treadle_block *block, int32_t frame);
    /* For a touched body, at each tick. It may be let go here, and nowhere else. */
    void (*tick)(struct rack *rack, int32_t slot, const treadle_block *block, int32_t frame);
    /* Adds a touched body's sound to `heard`, and the force of any blow to `blows_n`. */
    void (*touch)(struct rack *rack, int32_t slot, float *heard, float *blows_n, int32_t frames);
    /* After a touched body was retuned. NULL: retuning waits until it is let go. */
    void (*retuned)(struct rack *rack, int32_t slot);
} player;

typedef struct rack {
    const treadle_rack_config *config;
    const player *player;
    double rate_hz;
    voices voices;
    rack_body *bodies;
    modes **ringing;
    int32_t next_to_retune;
    modes stand; /* what the blows shake, for the shaker */
    modes box_middle, box_side; /* all voices share the one sound box */
} rack;

/* [control] */
void rack_lay_out(rack *self, const player *player, const treadle_setup *setup, arena *memory);

/* The rest are [audio]. */
void rack_process(rack *self, treadle_block *block);
void rack_silence(rack *self);

/* A mode that is bent beyond the rate's range must not be touched. */
static inline bool rack_mode_sounds(const rack_body *self, int32_t index) {
    return self->note->modes[index].frequency_hz * self->pitch_ratio <=
           modes_highest_hz(&self->body.bank);
}

#endif
