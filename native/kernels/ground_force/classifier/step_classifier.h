/* Tells a foot from talk, music and other sound, with a small neural network.
 *
 * An LSTM reads the context features and so learns what is going on in the room, the gait
 * included. A perceptron judges each row of onset features in the light of the LSTM's state.
 * studio/step_classifier/network.py is the same network, for training. */
#ifndef TREADLE_STEP_CLASSIFIER_H
#define TREADLE_STEP_CLASSIFIER_H

#include "dsp/simd.h"
#include "kernels/ground_force/classifier/step_features.h"

/* python: begin */
enum { STEP_STATE_UNITS = 64, STEP_WIDE_UNITS = 128, STEP_NARROW_UNITS = 64, STEP_OUTPUTS = 2 };
/* The network gives a landing's age as a fraction of this many ticks. */
enum { STEP_FRESH_TICKS = 36 };

/* Points to the weights of the network's layers. Each layer has a row of weights for each input,
 * and then a row of biases. */
typedef struct treadle_step_model {
    const float *embedding, *memory, *context_output, *wide, *narrow, *onset_output;
} treadle_step_model;
/* python: end */

enum { MAX_LAYER_INPUTS = STEP_ONSET_FEATURES + STEP_STATE_UNITS };

/* Describes one fully connected layer: its size, and where each row of its weights begins. */
typedef struct dense_layer {
    const float *rows[MAX_LAYER_INPUTS + 1];
    int32_t inputs, outputs;
} dense_layer;

/* Holds the classifier's judgement of the latest sound. Odds are given as their natural
 * logarithms. */
typedef struct step_verdict {
    bool has_context, has_onset; /* whether each part below is new in this tick */
    float other_sound_odds;      /* that there is talk or music */
    float sliding_odds;
    float foot_odds;
    int32_t age_ticks; /* since that foot landed */
} step_verdict;

/* Holds what an LSTM carries from one frame to the next. */
typedef struct lstm_state {
    float outputs[STEP_STATE_UNITS], cells[STEP_STATE_UNITS];
} lstm_state;

/* Holds the running step classifier: its features, its layers and its latest verdict. */
typedef struct step_classifier {
    step_features features;
    const simd_loops *loops;
    dense_layer embedding, memory, context_output, wide, narrow, onset_output;
    /* The LSTM was trained on scenes of 16 s, and its cells drift in a longer run. So two copies
     * run, one of which starts afresh every 8 s, and the older one is used. */
    lstm_state older, younger;
    step_verdict verdict;
} step_classifier;

/* [control] Allocates the classifier's memory from the arena and connects its layers to the model's
 * weights. With a NULL `self` it only measures. */
void classifier_lay_out(step_classifier *self, const treadle_step_model *model,
                        const treadle_floor *floor, const treadle_setup *setup, arena *memory);

/* [audio] Updates the verdict, once `features.powers` has heard a whole tick. `wanted` asks for the
 * onset to be judged though nothing has risen. */
void classifier_end_tick(step_classifier *self, bool wanted);

#endif
