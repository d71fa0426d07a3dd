/* Implements the loops that ring modes. loops.inc includes it. */

/* This many vectors of modes advance side by side, which is as many as the registers hold. */
#define VECTORS_IN_FLIGHT (LANES == 16 ? 4 : LANES == 8 ? 6 : 5)

#if defined(__clang__)
#define PICK(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
typedef int32_t quad_places __attribute__((vector_size(16)));
#define PICK(a, b, ...) __builtin_shuffle(a, b, (quad_places){__VA_ARGS__})
#endif

/* Writes the sum of each vector's lanes to one frame of the output. It adds in the same order as
 * sum_lanes, but four frames share their shuffles. */
INLINE void sum_frames(const vector *sums, float *output, int32_t frames) {
    int32_t i = 0;
    for (; i + 4 <= frames; i += 4) {
        const quad a = sum_quads(sums + i), b = sum_quads(sums + i + 1);
        const quad c = sum_quads(sums + i + 2), d = sum_quads(sums + i + 3);
        const quad ab = PICK(a, b, 0, 1, 4, 5) + PICK(a, b, 2, 3, 6, 7);
        const quad cd = PICK(c, d, 0, 1, 4, 5) + PICK(c, d, 2, 3, 6, 7);
        const quad totals = PICK(ab, cd, 0, 2, 4, 6) + PICK(ab, cd, 1, 3, 5, 7);
        memcpy(output + i, &totals, sizeof totals);
    }
    for (; i < frames; i++) output[i] = sum_lanes(sums[i]);
}

/* Advances one vector of modes by a frame. */
INLINE void advance(vector *position, vector *velocity, vector retention, vector stiffness,
                    float drive) {
    *velocity = (retention * *velocity + drive) - stiffness * *position;
    *position += *velocity;
}

/* Rings `width` vectors of a bank's modes from `first` on, and adds their sound to `sums`. A mode's
 * next frame waits on its last, so several vectors advance side by side. */
INLINE void ring_group(modes *bank, int32_t first, const int width, const float *restrict input,
                       vector *restrict sums, int32_t frames) {
    const vector *restrict retention = VECTORS(bank->retention) + first;
    const vector *restrict stiffness = VECTORS(bank->stiffness) + first;
    const vector *restrict gain = VECTORS(bank->gain) + first;
    vector position[VECTORS_IN_FLIGHT], velocity[VECTORS_IN_FLIGHT];
    UNROLLED for (int k = 0; k < width; k++) {
        position[k] = VECTORS(bank->position)[first + k];
        velocity[k] = VECTORS(bank->velocity)[first + k];
    }
    UNROLLED for (int k = 0; k < width; k++)
        advance(&position[k], &velocity[k], retention[k], stiffness[k], input[0]);
    /* Each frame is summed during the next, when its positions no longer have to be waited for. */
    for (int32_t i = 1; i < frames; i++) {
        vector sum = sums[i - 1];
        UNROLLED for (int k = 0; k < width; k++) {
            sum += gain[k] * position[k];
            advance(&position[k], &velocity[k], retention[k], stiffness[k], input[i]);
        }
        sums[i - 1] = sum;
    }
    UNROLLED for (int k = 0; k < width; k++) {
        sums[frames - 1] += gain[k] * position[k];
        VECTORS(bank->position)[first + k] = position[k];
        VECTORS(bank->velocity)[first + k] = velocity[k];
    }
}

/* Drives all of a bank's modes with the input, and writes their summed sound. */
TARGET static void ring_modes(modes *bank, const float *input, float *output, int32_t frames) {
    vector sums[MODES_TICK_FRAMES];
    memset(sums, 0, (size_t)frames * sizeof(vector));
    int32_t left = bank->count / LANES, first = 0;
    /* The groups are of even width: a narrow last group would take as long as a full one. */
    for (int32_t groups = (left + VECTORS_IN_FLIGHT - 1) / VECTORS_IN_FLIGHT; groups; groups--) {
        int32_t width = (left + groups - 1) / groups;
        switch (width) {
        case 1: ring_group(bank, first, 1, input, sums, frames); break;
        case 2: ring_group(bank, first, 2, input, sums, frames); break;
        case 3: ring_group(bank, first, 3, input, sums, frames); break;
        case 4: ring_group(bank, first, 4, input, sums, frames); break;
#if VECTORS_IN_FLIGHT > 5
        case 5: ring_group(bank, first, 5, input, sums, frames); break;
#endif
        default: ring_group(bank, first, VECTORS_IN_FLIGHT, input, sums, frames); break;
        }
        first += width;
        left -= width;
    }
    sum_frames(sums, output, frames);
}

/* Names one vector of modes in one bank. */
typedef struct bank_vector {
    modes *bank;
    int32_t index; /* of a vector of its modes */
} bank_vector;

/* Rings `width` vectors of modes, which may be of different banks, with no input, and adds their
 * sound to `sums`. */
INLINE void ring_bank_vectors(const bank_vector *group, const int width, vector *restrict sums,
                              int32_t frames) {
    vector retention[VECTORS_IN_FLIGHT], stiffness[VECTORS_IN_FLIGHT], gain[VECTORS_IN_FLIGHT];
    vector position[VECTORS_IN_FLIGHT], velocity[VECTORS_IN_FLIGHT];
    UNROLLED for (int k = 0; k < width; k++) {
        const modes *bank = group[k].bank;
        retention[k] = VECTORS(bank->retention)[group[k].index];
        stiffness[k] = VECTORS(bank->stiffness)[group[k].index];
        gain[k] = VECTORS(bank->gain)[group[k].index];
        position[k] = VECTORS(bank->position)[group[k].index];
        velocity[k] = VECTORS(bank->velocity)[group[k].index];
        advance(&position[k], &velocity[k], retention[k], stiffness[k], 0.0f);
    }
    for (int32_t i = 1; i < frames; i++) {
        vector sum = sums[i - 1];
        UNROLLED for (int k = 0; k < width; k++) {
            sum += gain[k] * position[k];
            advance(&position[k], &velocity[k], retention[k], stiffness[k], 0.0f);
        }
        sums[i - 1] = sum;
    }
    UNROLLED for (int k = 0; k < width; k++) {
        sums[frames - 1] += gain[k] * position[k];
        VECTORS(group[k].bank->position)[group[k].index] = position[k];
        VECTORS(group[k].bank->velocity)[group[k].index] = velocity[k];
    }
}

/* Writes the summed sound of several banks that nothing drives. Small banks fill a group together,
 * and all share one sum across the lanes in each frame. */
TARGET static void ring_banks(modes *const *banks, int32_t count, float *output, int32_t frames) {
    vector sums[MODES_TICK_FRAMES];
    memset(sums, 0, (size_t)frames * sizeof(vector));
    bank_vector group[VECTORS_IN_FLIGHT];
    int width = 0;
    for (int32_t b = 0; b < count; b++)
        for (int32_t index = 0; index < banks[b]->count / LANES; index++) {
            group[width++] = (bank_vector){banks[b], index};
            if (width < VECTORS_IN_FLIGHT) continue;
            ring_bank_vectors(group, VECTORS_IN_FLIGHT, sums, frames);
            width = 0;
        }
    for (; width >= 2; width -= 2) ring_bank_vectors(group + width - 2, 2, sums, frames);
    if (width) ring_bank_vectors(group, 1, sums, frames);
    sum_frames(sums, output, frames);
}

/* Puts back the amplitude and phase that rounded coefficients cost the modes since the last
 * call. */
TARGET static void correct_modes(modes *bank) {
    for (int32_t k = 0; k < bank->count / LANES; k++) {
        const vector retention = VECTORS(bank->retention)[k];
        const vector stiffness = VECTORS(bank->stiffness)[k];
        const vector position = VECTORS(bank->position)[k], velocity = VECTORS(bank->velocity)[k];
        const vector grow = VECTORS(bank->growth_error)[k], rotate = VECTORS(bank->phase_error)[k];
        const vector skew = 0.5f * (1.0f - retention - stiffness);
        VECTORS(bank->position)[k] +=
            grow * position + rotate * (skew * position + retention * velocity);
        VECTORS(bank->velocity)[k] +=
            grow * velocity - rotate * (stiffness * position + skew * velocity);
    }
}

/* Returns about the sum of the squared amplitudes at which the bank's modes ring. */
TARGET static float mode_energy(const modes *bank) {
    vector energy = {0};
    for (int32_t k = 0; k < bank->count / LANES; k++) {
        const vector position = VECTORS(bank->gain)[k] * VECTORS(bank->position)[k];
        const vector velocity = VECTORS(bank->gain)[k] * VECTORS(bank->velocity)[k];
        energy +=
            position * position + velocity * velocity / (VECTORS(bank->stiffness)[k] + 1e-12f);
    }
    return sum_lanes(energy);
}

/* Adds a decaying sine to `target`. */
TARGET static void add_ping(float *target, ping sound, int32_t frames) {
    enum { STRIDE = SIMD_MAX_LANES, WIDTH = STRIDE / LANES };
    _Alignas(64) float reals[STRIDE], imaginaries[STRIDE];
    float real = sound.pole_real, imaginary = sound.pole_imaginary;
    reals[0] = sound.amplitude * real;
    imaginaries[0] = sound.amplitude * imaginary;
    /* Doubling fills the first stride and leaves the pole raised to the stride. */
    for (int known = 1; known < STRIDE; known *= 2) {
        for (int i = 0; i < known; i++) {
            reals[known + i] = reals[i] * real - imaginaries[i] * imaginary;
            imaginaries[known + i] = reals[i] * imaginary + imaginaries[i] * real;
        }
        const float squared_real = real * real - imaginary * imaginary;
        imaginary *= 2.0f * real;
        real = squared_real;
    }
    vector cosine[WIDTH], sine[WIDTH];
    UNROLLED for (int k = 0; k < WIDTH; k++) {
        cosine[k] = VECTORS(reals)[k];
        sine[k] = VECTORS(imaginaries)[k];
    }
    for (int32_t i = 0; i < frames; i += STRIDE) {
        UNROLLED for (int k = 0; k < WIDTH; k++) {
            AT(target + i + k * LANES) += sine[k];
            const vector next_cosine = cosine[k] * real - sine[k] * imaginary;
            sine[k] = cosine[k] * imaginary + sine[k] * real;
            cosine[k] = next_cosine;
        }
    }
}
