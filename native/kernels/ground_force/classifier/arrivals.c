/* Cross-correlates the microphones' rises of power, and sums the result up as features. */
#include "kernels/ground_force/classifier/arrivals.h"

static const float METRES_PER_TICK = TREADLE_SPEED_OF_SOUND_MPS / 1000.0f;
/* A rise is counted in octaves of power above 1.3 times the recent peak. */
static const float PEAK_RETENTION = 0.9f, RISE_RATIO = 1.3f, MAX_RISE = 5.0f;
static const float RECENT_RETENTION = 0.94f, USUAL_RETENTION = 0.993f;
static const float SILENT_POWER = 1e-15f, MIN_ENERGY = 1e-3f;

void arrivals_prepare(arrivals *self, const treadle_floor *floor) {
    self->mic_count = floor->mic_count < ARRIVAL_MICS ? floor->mic_count : ARRIVAL_MICS;
    for (const treadle_floor_mic *a = floor->mics; a < floor->mics + self->mic_count; a++)
        for (const treadle_floor_mic *b = floor->mics; b < a; b++)
            self->width_ticks = larger(self->width_ticks,
                                       hypotf(a->x_m - b->x_m, a->y_m - b->y_m) / METRES_PER_TICK);
}

/* Scales a cross-correlation by `retention`, and adds another to it at `weight`. */
static void blend(cross_correlation *self, float retention, const cross_correlation *added,
                  float weight) {
    for (int32_t i = 0; i < ARRIVAL_CELLS; i++)
        self->products[i] = retention * self->products[i] + weight * added->products[i];
    self->fall_by_delay = retention * self->fall_by_delay + weight * added->fall_by_delay;
    self->delay_squared = retention * self->delay_squared + weight * added->delay_squared;
}

/* Puts a value at the front of a history, and drops the oldest. */
static void push(float history[ARRIVAL_DELAYS], float value) {
    memmove(history + 1, history, (ARRIVAL_DELAYS - 1) * sizeof(float));
    history[0] = value;
}

/* Adds to the recent cross-correlation the product of the rise at microphone `late` with each of
 * the latest rises at `early`. */
static void add_pair(arrivals *self, int32_t early, int32_t late) {
    cross_correlation *recent = &self->recent;
    float *products = recent->products + (early * ARRIVAL_MICS + late) * ARRIVAL_DELAYS;
    for (int32_t delay = 0; delay < ARRIVAL_DELAYS; delay++) {
        const float product = self->rises[late][0] * self->rises[early][delay];
        const float fall = self->levels[early][delay] - self->levels[late][0];
        products[delay] += product;
        recent->fall_by_delay += product * product * (float)delay * fall;
        recent->delay_squared += product * product * (float)(delay * delay);
    }
}

void arrivals_end_tick(arrivals *self, const tick_powers *tick) {
    if (self->mic_count < 2) return;
    for (int32_t mic = 0; mic < self->mic_count; mic++) {
        const float power = tick->mics[mic] + SILENT_POWER;
        const float ratio = power / (RISE_RATIO * self->peaks[mic] + SILENT_POWER);
        push(self->rises[mic], clamp(rough_log2(ratio), 0.0f, MAX_RISE));
        push(self->levels[mic], rough_log2(power));
        self->peaks[mic] = larger(power, PEAK_RETENTION * self->peaks[mic]);
    }
    blend(&self->recent, RECENT_RETENTION, &self->usual, 1e-20f); /* which keeps off denormals */
    for (int32_t late = 0; late < self->mic_count; late++)
        for (int32_t early = 0; early < self->mic_count && self->rises[late][0] > 0.0f; early++)
            if (early != late) add_pair(self, early, late);
}

void arrivals_remember(arrivals *self) {
    blend(&self->usual, USUAL_RETENTION, &self->pending[1], 1.0f);
    self->pending[1] = self->pending[0];
    self->pending[0] = self->recent;
}

/* Returns the inner product of two cross-correlations, and writes its part at each delay to
 * `by_delay`. */
static float compare(const cross_correlation *a, const cross_correlation *b,
                     float by_delay[ARRIVAL_DELAYS]) {
    float sums[ARRIVAL_DELAYS] = {0};
    for (int32_t first = 0; first < ARRIVAL_CELLS; first += ARRIVAL_DELAYS)
        for (int32_t delay = 0; delay < ARRIVAL_DELAYS; delay++)
            sums[delay] += a->products[first + delay] * b->products[first + delay];
    memcpy(by_delay, sums, sizeof sums);
    return sum_of(sums, ARRIVAL_DELAYS);
}

/* Writes four features of a cross-correlation: its strength, its mean delay, the fraction at long
 * delays, and the fall in level for each tick of delay. Returns its norm. */
static float describe(const cross_correlation *self, float *features) {
    float by_delay[ARRIVAL_DELAYS], moment = 0.0f;
    const float total = compare(self, self, by_delay) + MIN_ENERGY;
    for (int32_t delay = 0; delay < ARRIVAL_DELAYS; delay++)
        moment += (float)delay * by_delay[delay];
    features[0] = 0.1f * rough_log2(total + 1.0f);
    features[1] = 0.4f * moment / total;
    features[2] = 3.0f * sum_of(by_delay + ARRIVAL_DELAYS / 2, ARRIVAL_DELAYS / 2) / total;
    features[3] = clamp(2.0f * self->fall_by_delay / (self->delay_squared + 1.0f), -2.0f, 3.5f);
    return sqrtf(total);
}

void arrivals_describe(const arrivals *self, float features[ARRIVAL_FEATURES]) {
    memset(features, 0, ARRIVAL_FEATURES * sizeof(float));
    if (self->mic_count < 2) return;
    float by_delay[ARRIVAL_DELAYS];
    const float norms = describe(&self->recent, features) * describe(&self->usual, features + 4);
    features[8] = 3.0f * compare(&self->recent, &self->usual, by_delay) / norms;
    features[9] = clamp(0.1f * self->width_ticks, 0.4f, 1.3f);
}
