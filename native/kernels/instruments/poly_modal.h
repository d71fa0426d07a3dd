/* Runs a modal body for each voice of a polyphonic instrument, such as Mallets or Bow. It starts,
 * retunes, rings, pans and ends the bodies, while an `exciter` strikes or bows them. The outputs
 * are left, right and shaker. */
#ifndef TREADLE_POLY_MODAL_H
#define TREADLE_POLY_MODAL_H

#include "dsp/physical/body.h"
#include "dsp/voices.h"

/* python: begin */
enum { TREADLE_SPOTS = 65 };

/* Holds an object's modes as they are tuned for one key. */
typedef struct treadle_keyed_note {
    int32_t count;
    const treadle_mode *modes; /* rising */
    double pitch_hz, contact_s;
} treadle_keyed_note;

/* Describes an object that can be struck or bowed: its modes for every key, and how it responds. */
typedef struct treadle_keyed_object {
    treadle_keyed_note notes[128];
    const double *shapes; /* of each mode; the exciter says what they mean */
    /* If not NULL, it replaces `shapes`: TREADLE_SPOTS for each mode, from an end to the middle. */
    const float *spots;
    double modal_mass_kg;
    double release_per_s; /* the damping that a note-off adds, as 1 / decay */
    double bow_force, bow_slip, flutter_cents;
    const double *swings; /* each mode's speed in a steady bowed note, over the bow's */
    int32_t has_sound_box;
} treadle_keyed_object;

/* Holds the settings of an instrument that are fixed while it plays. */
typedef struct treadle_poly_modal_config {
    int32_t polyphony, max_modes;
    const treadle_keyed_object *objects;
    const treadle_mode_table *sound_box; /* or NULL, if no object has it */
} treadle_poly_modal_config;
/* python: end */

/* Every instrument's parameters begin with these. */
enum { POLY_OBJECT, POLY_DAMPING, POLY_WIDTH, POLY_GAIN_DB, POLY_SHAKER_GAIN_DB };

/* Holds the modal body of one voice, and the tuning that it has now. */
typedef struct voice_body {
    body body;
    const treadle_keyed_object *object;
    const treadle_keyed_note *note;
    bool touched;           /* the exciter advances it, and it does not ring freely */
    float detune_semitones; /* set by the exciter, on top of the bend */
    float tuned_semitones, tuned_damping_per_s;
    double pitch_ratio;
} voice_body;

struct poly_modal;

/* Holds the functions by which a mallet or a bow drives a voice's body. All are [audio]. `frame`
 * counts from the start of the block. */
typedef struct exciter {
    /* Begins a note on the voice in `slot`. */
    void (*start)(struct poly_modal *poly, int32_t slot, const treadle_block *block, int32_t frame);
    /* Updates a touched body at each tick. The body may be let go here, and nowhere else. */
    void (*tick)(struct poly_modal *poly, int32_t slot, const treadle_block *block, int32_t frame);
    /* Adds a touched body's sound to `heard`, and the force of any impact to `impacts_n`. */
    void (*excite)(struct poly_modal *poly, int32_t slot, float *heard, float *impacts_n,
                   int32_t frames);
    /* Responds to the retuning of a touched body. NULL: retuning waits until it is let go. */
    void (*retuned)(struct poly_modal *poly, int32_t slot);
} exciter;

/* Holds an instrument's voices and their bodies. It must be the first member of the plugin's
 * state. */
typedef struct poly_modal {
    const treadle_poly_modal_config *config;
    const exciter *exciter;
    double rate_hz;
    voices voices;
    voice_body *bodies;
    modes **ringing;
    int32_t next_to_retune;
    modes stand; /* what the impacts shake, for the shaker */
    modes box_middle, box_side; /* all voices share the one sound box */
} poly_modal;

/* [control] Places the voices, their bodies and the shared resonators in `memory`. */
void poly_modal_lay_out(poly_modal *self, const exciter *exciter, const treadle_setup *setup,
                        arena *memory);

/* Plays the block's note events and writes the three outputs. */
void poly_modal_process(poly_modal *self, treadle_block *block);
/* Ends every voice and clears all that rings. */
void poly_modal_silence(poly_modal *self);

/* Returns whether a mode, as it is bent now, lies within the sample rate's range. One that does not
 * must not be driven. */
static inline bool mode_is_audible(const voice_body *self, int32_t index) {
    return self->note->modes[index].frequency_hz * self->pitch_ratio <=
           modes_max_hz(&self->body.bank);
}

#endif
