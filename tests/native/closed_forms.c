/* Compares the modal bank and the convolver with the same sums in double precision. These two hold
 * the portable vector loops and the FFT. It needs no Python, so that it can run under qemu. */
#include <stdio.h>
#include <stdlib.h>

#include "dsp/convolver/config.h"
#include "dsp/physical/modes.h"
#include "dsp/random.h"
#include "dsp/units.h"
#include "engine/platform.h"

enum { RATE_HZ = 48000, FRAMES = 3000, BLOCK = 100, MODES = 40, TAPS = 2000 };
static const double MAX_ERROR_DB = -90.0;

extern const treadle_plugin treadle_modal_bank, treadle_reverb;

static float input[FRAMES];
static double expected[FRAMES];

/* Runs a mono plugin over `input`, and tells whether its output matches `expected`. Its
 * parameters, at most three, stay as they start. */
static bool matches(const char *name, const treadle_plugin *plugin, treadle_setup setup) {
    setup.rate_hz = RATE_HZ, setup.max_frames = BLOCK, setup.input_count = setup.output_count = 1;
    const size_t bytes = (plugin->state_bytes(&setup) | (TREADLE_STATE_ALIGNMENT - 1)) + 1;
    void *state = memset(aligned_alloc(TREADLE_STATE_ALIGNMENT, bytes), 0, bytes);
    plugin->prepare(state, &setup);
    float values[3][BLOCK], output[BLOCK];
    for (int i = 0; i < 3 * BLOCK; i++) values[i / BLOCK][i % BLOCK] = setup.parameters[i / BLOCK];
    const treadle_parameter parameters[] = {{values[0], 0}, {values[1], 0}, {values[2], 0}};
    double error = 0.0, power = 0.0;
    for (int start = 0; start < FRAMES; start += BLOCK) {
        plugin->process(state, &(treadle_block){
            .first_frame = start, .frames = BLOCK, .input_count = 1, .output_count = 1,
            .inputs = (const float *[]){input + start}, .outputs = (float *[]){output},
            .parameters = parameters, .asset = setup.asset});
        for (int i = 0; i < BLOCK; i++) {
            error += pow(output[i] - expected[start + i], 2.0);
            power += pow(expected[start + i], 2.0);
        }
    }
    free(state);
    const double error_db = 10.0 * log10(error / power);
    printf("%s: error %.0f dB\n", name, error_db);
    return error_db < MAX_ERROR_DB;
}

/* Tells whether the modal bank's impulse response is the sum of its decaying sines. */
static bool modes_match(void) {
    treadle_mode table[MODES];
    input[0] = 1.0f;
    for (int k = 0; k < MODES; k++) {
        table[k] = (treadle_mode){60.0 * pow(1.14, k), 0.2 + 0.01 * k, 1.0 / (k + 1)};
        const double angle = 2.0 * PI * table[k].frequency_hz / RATE_HZ;
        const double fall = TIME_CONSTANTS_PER_DECAY / (table[k].decay_s * RATE_HZ);
        for (int n = 0; n < FRAMES; n++)
            expected[n] += table[k].gain * exp(-fall * n) * sin((n + 1) * angle);
    }
    return matches("modal bank", &treadle_modal_bank,
                   (treadle_setup){.asset = &(treadle_mode_table){MODES, table},
                                   .parameters = (float[]){0.0f, 0.0f, 1.0f}});
}

/* Tells whether the reverb gives the direct convolution of noise with a random response. */
static bool convolution_matches(void) {
    static float response[TAPS];
    random_stream noise = {1};
    for (int k = 0; k < TAPS; k++) response[k] = random_bell(&noise);
    for (int n = 0; n < FRAMES; n++) {
        input[n] = random_bell(&noise);
        expected[n] = 0.0;
        for (int k = 0; k < TAPS && k <= n; k++) expected[n] += (double)response[k] * input[n - k];
    }
    const treadle_convolution config = {.input_count = 1, .output_count = 1, .path_count = 1,
                                        .response_frames = TAPS, .paths = {{0, 0, response}}};
    return matches("convolution", &treadle_reverb,
                   (treadle_setup){.config = &config, .parameters = (float[3]){SILENT_DB}});
}

/* Tells whether the engine's floating-point mode turns a denormal number into zero. */
static bool denormals_are_flushed(void) {
    set_float_mode(float_mode() | FLUSH_DENORMALS);
    volatile float smallest = FLT_MIN, tiny = smallest / 4;
    const bool flushed = tiny * 4 == 0.0f;
    printf("denormals: %s\n", flushed ? "flushed" : "kept");
    return flushed;
}

int main(void) { return !(denormals_are_flushed() && modes_match() && convolution_matches()); }
