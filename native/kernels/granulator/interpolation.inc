/* Reads a tick of one band of the tape by cubic interpolation, at any step below 4. loops.inc
 * includes it. */
typedef uint32_t phases __attribute__((vector_size(4 * LANES)));

/* Holds the four samples around the read position of each lane. */
typedef struct neighbours {
    vector y0, y1, y2, y3;
} neighbours;

/* Interpolates between the neighbours by a cubic B-spline plus 1/32 of its second derivative, which
 * puts a null among the strongest images of a twice oversampled signal. `offset` is from the middle
 * of y1 and y2, in 2^-32 samples. The bands' filters undo its droop, and its gain, which like the
 * unit of s saves a product. */
INLINE vector cubic(neighbours at, phases offset) {
    const float gain = 192.0f / 89, unit = 0.73438807f; /* the root of gain / 4 */
    const float linear = gain / unit / 32, third = gain / (6 * unit * unit * unit);
    const vector s = __builtin_convertvector((lane_numbers)offset, vector) * (unit * 0x1p-32f);
    const vector inner_sum = at.y2 + at.y1, inner_rise = at.y2 - at.y1;
    const vector outer_sum = at.y3 + at.y0, outer_rise = at.y3 - at.y0;
    const vector squared = s * s;
    const vector even = inner_sum + 7.0f / 89 * outer_sum + squared * (outer_sum - inner_sum);
    const vector odd = inner_rise * (17 * linear - 3 * third * squared) +
                       outer_rise * (5 * linear + third * squared);
    return even + s * odd;
}

/* Returns the offsets, as `cubic` takes them, of the first vector of frames. */
INLINE phases first_offsets(uint32_t phase, uint32_t step) {
    return ((phase + step * (phases){EACH_LANE(ITSELF)}) << (32 - GRAIN_PHASE_BITS)) + 0x80000000u;
}

#if LANES == 16
#define WITHIN_HALF(i) i % 8
#define HALF(i) i / 8
#define FIRST_HALVES(i) (i % 8 + i / 8 * LANES)
#define SECOND_HALVES(i) (FIRST_HALVES(i) + 8)

/* Returns the samples at these indices from `first`. One permutation picks from 32 samples. */
INLINE vector pick(const float *first, phases at) {
    return _mm512_permutex2var_ps(AT(first), (__m512i)at, AT(first + 16));
}

/* Up to this step, sixteen frames read within 32 samples. */
#define MAX_SLOW_STEP (2u << GRAIN_PHASE_BITS)

/* Loads the neighbours of sixteen frames, at a step of up to MAX_SLOW_STEP. */
INLINE neighbours load_slow(const float *samples, uint32_t phase, uint32_t step) {
    const float *first = samples + (phase >> GRAIN_PHASE_BITS);
    const phases ahead = step * (phases){EACH_LANE(ITSELF)} + phase % (1u << GRAIN_PHASE_BITS);
    const phases at = ahead >> GRAIN_PHASE_BITS;
    return (neighbours){pick(first, at), pick(first, at + 1), pick(first + 2, at),
                        pick(first + 2, at + 1)};
}

/* Loads the neighbours of sixteen frames at a larger step, where only eight of them read within 32
 * samples. */
INLINE neighbours load_fast(const float *samples, uint32_t phase, uint32_t step) {
    const phases ahead = step * (phases){EACH_LANE(WITHIN_HALF)} +
                         ((phases){EACH_LANE(HALF)} << GRAIN_PHASE_BITS);
    vector early[2], late[2]; /* y0 beside y1, and y2 beside y3 */
    for (int half = 0; half < 2; half++, phase += 8 * step) {
        const float *first = samples + (phase >> GRAIN_PHASE_BITS);
        const phases at = (ahead + phase % (1u << GRAIN_PHASE_BITS)) >> GRAIN_PHASE_BITS;
        early[half] = pick(first, at);
        late[half] = pick(first + 2, at);
    }
    return (neighbours){
        SHUFFLE(early[0], early[1], FIRST_HALVES), SHUFFLE(early[0], early[1], SECOND_HALVES),
        SHUFFLE(late[0], late[1], FIRST_HALVES), SHUFFLE(late[0], late[1], SECOND_HALVES)};
}
#else
/* Narrower vectors read all steps alike. */
#define MAX_SLOW_STEP 0u
#define load_slow load_fast

/* Loads the four neighbours of every fourth frame. */
INLINE vector load_fours(const float *samples, uint32_t phase, uint32_t step) {
    const float *first = samples + (phase >> GRAIN_PHASE_BITS);
#if LANES == 4
    (void)step;
    return AT(first);
#else
    return _mm256_loadu2_m128(samples + ((phase + 4 * step) >> GRAIN_PHASE_BITS), first);
#endif
}

/* Loads the neighbours of a vector of frames, at any step. Loading fours and transposing them is
 * cheaper than gathering. */
INLINE neighbours load_fast(const float *samples, uint32_t phase, uint32_t step) {
    const vector a = load_fours(samples, phase, step), b = load_fours(samples, phase + step, step);
    const vector c = load_fours(samples, phase + 2 * step, step);
    const vector d = load_fours(samples, phase + 3 * step, step);
    const vector ac_low = SHUFFLE(a, c, ZIP_LOW_IN_FOURS), bd_low = SHUFFLE(b, d, ZIP_LOW_IN_FOURS);
    const vector ac_high = SHUFFLE(a, c, ZIP_HIGH_IN_FOURS);
    const vector bd_high = SHUFFLE(b, d, ZIP_HIGH_IN_FOURS);
    return (neighbours){
        SHUFFLE(ac_low, bd_low, ZIP_LOW_IN_FOURS), SHUFFLE(ac_low, bd_low, ZIP_HIGH_IN_FOURS),
        SHUFFLE(ac_high, bd_high, ZIP_LOW_IN_FOURS), SHUFFLE(ac_high, bd_high, ZIP_HIGH_IN_FOURS)};
}
#endif

/* Lists the ways to read a grain's samples: copied as they are, or interpolated at a small or a
 * large step. */
typedef enum reading { COPIED, SLOW, FAST, READINGS } reading;

INLINE reading reading_for(uint32_t step) {
    return (reading)((step > 0) + (step > MAX_SLOW_STEP));
}

/* A reader gives the samples of one tick of a grain, a vector at a time. */
typedef struct reader {
    const float *samples;
    uint32_t phase, step;
    phases offset;
    neighbours next; /* a vector ahead, to hide the wait */
} reader;

/* Loads the neighbours at the reader's current phase. */
INLINE neighbours look_ahead(const reader *self, const reading way) {
    return way == SLOW ? load_slow(self->samples, self->phase, self->step)
                       : load_fast(self->samples, self->phase, self->step);
}

INLINE reader start_reading(const grain_pieces *pieces, int32_t at, const reading way) {
    const uint32_t step = pieces->step[at], phase = pieces->phase[at];
    reader self = {.samples = pieces->samples[at], .phase = phase, .step = step};
    if (way == COPIED) return self;
    self.offset = first_offsets(phase, step);
    self.next = look_ahead(&self, way);
    return self;
}

/* Returns the reader's next vector of samples, which begins at `frame` of the tick. */
INLINE vector read_vector(reader *self, int frame, const reading way) {
    if (way == COPIED) return AT(self->samples + frame);
    const neighbours now = self->next;
    self->phase += LANES * self->step;
    self->next = look_ahead(self, way);
    const vector x = cubic(now, self->offset);
    self->offset += LANES * self->step << (32 - GRAIN_PHASE_BITS);
    return x;
}
