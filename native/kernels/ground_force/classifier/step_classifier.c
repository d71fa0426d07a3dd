/* Runs the step classifier's network on the audio thread. */
#include "kernels/ground_force/classifier/step_classifier.h"

enum { STATE = STEP_STATE_UNITS, RESTART_TICKS = 400 * STEP_CONTEXT_TICKS };

/* Sets a layer's size, and points it at the rows of its weights. */
static void connect(dense_layer *layer, const float *weights, int32_t inputs, int32_t outputs) {
    layer->inputs = inputs;
    layer->outputs = outputs;
    for (int32_t row = 0; row <= inputs; row++) layer->rows[row] = weights + row * outputs;
}

void classifier_lay_out(step_classifier *self, const treadle_step_model *model,
                        const treadle_floor *floor, const treadle_setup *setup, arena *memory) {
    step_features_lay_out(self ? &self->features : NULL, floor, setup->rate_hz, setup->simd,
                          memory);
    if (!self) return;
    self->loops = simd_loops_for(setup->simd);
    connect(&self->embedding, model->embedding, STEP_CONTEXT_FEATURES, STATE);
    connect(&self->memory, model->memory, 2 * STATE, 4 * STATE);
    connect(&self->context_output, model->context_output, STATE, STEP_OUTPUTS);
    connect(&self->wide, model->wide, MAX_LAYER_INPUTS, STEP_WIDE_UNITS);
    connect(&self->narrow, model->narrow, STEP_WIDE_UNITS, STEP_NARROW_UNITS);
    connect(&self->onset_output, model->onset_output, STEP_NARROW_UNITS, STEP_OUTPUTS);
}

/* Computes a fully connected layer's outputs. `inputs` has room for one more value, which
 * multiplies the biases. */
static void run(const step_classifier *self, const dense_layer *layer, float *inputs,
                float *outputs) {
    inputs[layer->inputs] = 1.0f;
    self->loops->mix(layer->rows, inputs, layer->inputs + 1, outputs, layer->outputs);
}

/* Computes a fully connected layer's outputs, and sets the negative ones to 0 (ReLU). */
static void run_rectified(const step_classifier *self, const dense_layer *layer, float *inputs,
                          float *outputs) {
    run(self, layer, inputs, outputs);
    for (int32_t i = 0; i < layer->outputs; i++) outputs[i] = larger(outputs[i], 0.0f);
}

static float sigmoid(float x) { return 1.0f / (1.0f + expf(-clamp(x, -30.0f, 30.0f))); }
static float tanh_of(float x) { return 2.0f * sigmoid(2.0f * x) - 1.0f; } /* tanhf is slower */

/* Advances an LSTM by one frame. The first half of `inputs` holds the embedded features, and the
 * second half is overwritten. */
static void advance(const step_classifier *self, lstm_state *state, float *inputs) {
    float gates[4 * STATE];
    memcpy(inputs + STATE, state->outputs, sizeof state->outputs);
    run(self, &self->memory, inputs, gates);
    for (int32_t i = 0; i < STATE; i++) { /* in PyTorch's order: input, forget, cell, output */
        state->cells[i] = sigmoid(gates[STATE + i]) * state->cells[i] +
                          sigmoid(gates[i]) * tanh_of(gates[2 * STATE + i]);
        state->outputs[i] = sigmoid(gates[3 * STATE + i]) * tanh_of(state->cells[i]);
    }
}

/* Runs the LSTMs on a new row of context features, and updates the odds of other sound and of a
 * slide. */
static void follow_context(step_classifier *self) {
    float features[STEP_CONTEXT_FEATURES + 1], inputs[2 * STATE + 1], outputs[STEP_OUTPUTS];
    if (self->features.powers.ticks % RESTART_TICKS == 0) {
        self->older = self->younger;
        self->younger = (lstm_state){0};
    }
    write_context_features(&self->features, features);
    run_rectified(self, &self->embedding, features, inputs);
    advance(self, &self->older, inputs);
    advance(self, &self->younger, inputs);
    memcpy(inputs, self->older.outputs, sizeof self->older.outputs);
    run(self, &self->context_output, inputs, outputs);
    self->verdict.other_sound_odds = outputs[0];
    self->verdict.sliding_odds = outputs[1];
}

/* Runs the perceptron on a new row of onset features, and updates the odds of a foot and the age of
 * its landing. */
static void judge_onset(step_classifier *self) {
    float inputs[MAX_LAYER_INPUTS + 1], wide[STEP_WIDE_UNITS + 1], narrow[STEP_NARROW_UNITS + 1];
    float outputs[STEP_OUTPUTS];
    write_onset_features(&self->features, inputs);
    memcpy(inputs + STEP_ONSET_FEATURES, self->older.outputs, sizeof self->older.outputs);
    run_rectified(self, &self->wide, inputs, wide);
    run_rectified(self, &self->narrow, wide, narrow);
    run(self, &self->onset_output, narrow, outputs);
    self->verdict.foot_odds = outputs[0];
    self->verdict.age_ticks = (int32_t)(clamp(outputs[1], 0.0f, 1.0f) * STEP_FRESH_TICKS + 1.0f);
}

void classifier_end_tick(step_classifier *self, bool wanted) {
    step_features_end_tick(&self->features);
    self->verdict.has_context = context_features_are_due(&self->features);
    if (self->verdict.has_context) follow_context(self);
    self->verdict.has_onset = onset_features_are_due(&self->features, wanted);
    if (self->verdict.has_onset) judge_onset(self);
}
