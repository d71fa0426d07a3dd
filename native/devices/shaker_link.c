/* Implements the link that carries the shaker's signal to a second sound card.
 *
 * The main card's thread fills a ring and publishes when, by the shared clock, its frame 0 was due.
 * The second card's thread reads a set delay behind that, at a speed which a delay-locked loop
 * steers. The ring's fill is no use for this: it jumps by whole periods. */
#include "devices/shaker_link.h"

#include <math.h>
#include <stdatomic.h>
#include <string.h>

#include "engine/platform.h"

#define LOAD(shared) atomic_load_explicit(&(shared), memory_order_relaxed)
#define STORE(shared, value) atomic_store_explicit(&(shared), value, memory_order_relaxed)

enum { RING_FRAMES = 1 << 18, SPLINE_POINTS = 4, SETTLE_PERIODS = 8 };
enum { PORTAUDIO_OUTPUT_UNDERFLOW = 4, PORTAUDIO_CONTINUE = 0 };

static const double MARGIN_S = 0.001;
static const double SETTLE_S = 0.06, FADE_IN_S = 0.05;
/* The delay-locked loop's bandwidth starts wide, to learn the drift, and narrows, to ignore
 * jitter. */
static const double MAX_LOOP_RAD_S = 1.0, MIN_LOOP_RAD_S = 0.1, NARROWING_S = 3.0;
static const double ERROR_SMOOTHING_S = 0.25;
static const double MAX_DRIFT = 0.005;
/* A timing error beyond both limits means that a card has lost time, and steering would take too
 * long to correct it. */
static const double SLIP_S = 0.0015, SLIP_DELAY_FRACTION = 0.125;
/* Some systems call back in bursts, and so need more delay than their periods suggest. Repeated
 * underruns add extra delay, which is dropped at the first dropout after STABLE_S without any. */
static const double UNDERRUNS_TO_WIDEN = 3.0, UNDERRUN_MEMORY_S = 10.0;
static const double MAX_EXTRA_S = 0.2, STABLE_S = 600.0;
/* These bound how fast the output decays when playing stops. The slowest is over within
 * SETTLE_S. */
static const double MIN_TAIL_DECAY_PER_S = 300.0, MAX_TAIL_DECAY_PER_S = 6000.0;
static const double PEAK_MEMORY_S = 1.0, INAUDIBLE = 1e-7;

/* A tail is a critically damped decay to silence. Its frame n is (value + push n) decay^n. */
typedef struct tail {
    double value, push, decay;
} tail;

/* Holds the ring between the two cards, and the state of the thread that reads it. */
struct treadle_shaker_link {
    treadle_shaker_link_setup setup;
    treadle_shaker_sink sink;

    /* The main card's thread writes these. */
    _Alignas(64) _Atomic int64_t written;
    _Atomic double origin_s;
    _Atomic int32_t max_new_period; /* the reader resets it to 0 */
    _Atomic float ring[RING_FRAMES];

    /* The control thread reads these, and sets `ending`. */
    _Alignas(64) _Atomic uint64_t periods, dropouts;
    _Atomic double shown_delay_s, shown_target_s, shown_drift;
    _Atomic bool playing, silent, ending;

    /* Only the second card's thread uses these. */
    double position; /* in the main card's frames */
    double drift, error_s, steered_s, last_call_s;
    int32_t main_period, latest_main_period, own_period;
    int32_t settled_periods;
    double settled_s, fade;
    bool had_enough;
    double underruns, stable_s, extra_s;
    double last, before_last, peak; /* of the output */
    tail value_tail, slope_tail;
};

/* Returns the value clamped to between -limit and limit. */
static double within(double value, double limit) {
    return value > limit ? limit : value < -limit ? -limit : value;
}

static double clock_s(const treadle_shaker_link *link) {
    return 1e-9 * (double)link->setup.clock_ns();
}

/* Publishes the time and the length of a period that the main card is beginning. */
static void begin_main_period(void *target, int32_t frames) {
    treadle_shaker_link *link = target;
    STORE(link->origin_s, clock_s(link) - (double)LOAD(link->written) / link->setup.main_rate_hz);
    if (frames > LOAD(link->max_new_period)) STORE(link->max_new_period, frames);
}

/* Appends the main card's samples to the ring. It overwrites the oldest, so a second card that has
 * stopped holds nothing up. */
static void write_slice(void *target, const float *samples, int32_t frames) {
    treadle_shaker_link *link = target;
    const int64_t written = LOAD(link->written);
    for (int32_t i = 0; i < frames; i++)
        STORE(link->ring[(written + i) & (RING_FRAMES - 1)], samples[i]);
    atomic_store_explicit(&link->written, written + frames, memory_order_release);
}

/* Returns how far the reader should stay behind the writer, in seconds. The engine may take all of
 * its period to compute, and the second card takes a period at once. */
static double target_delay_s(const treadle_shaker_link *link) {
    return (link->main_period + SPLINE_POINTS) / link->setup.main_rate_hz +
           link->own_period / link->setup.rate_hz + MARGIN_S + link->extra_s;
}

/* Stops reading the ring and starts the output's decay to silence. There may be no more signal to
 * fade, so two tails take over: a slow one its value, and the other its slope, fast enough to keep
 * their sum under the recent peak. */
static void stop_playing(treadle_shaker_link *link) {
    const double slope = link->last - link->before_last, rate_hz = link->setup.rate_hz;
    const double room = link->peak - (slope * link->last > 0.0 ? fabs(link->last) : 0.0);
    const double slow = MIN_TAIL_DECAY_PER_S / rate_hz;
    const double fast = fmin(fabs(slope) / fmax(room, INAUDIBLE), MAX_TAIL_DECAY_PER_S / rate_hz);
    link->value_tail = (tail){link->last, slow * link->last, exp(-slow)};
    link->slope_tail = (tail){0.0, slope, exp(-fmax(fast, slow))};
    link->settled_periods = 0;
    STORE(link->playing, false);
}

/* Stops playing, counts a dropout, and starts measuring both cards' periods again. */
static void drop_out(treadle_shaker_link *link) {
    stop_playing(link);
    STORE(link->dropouts, LOAD(link->dropouts) + 1);
    if (link->stable_s > STABLE_S) link->extra_s = 0.0;
    link->stable_s = 0.0;
    link->main_period = link->latest_main_period;
    link->own_period = 0;
}

void treadle_shaker_link_report_gap(treadle_shaker_link *link) {
    link->last = link->before_last = 0.0;
    link->value_tail = link->slope_tail = (tail){0};
    if (LOAD(link->playing)) drop_out(link);
    link->settled_periods = 0;
}

/* Counts recent underruns of the ring, and adds to the delay if they come too often. */
static void track_underruns(treadle_shaker_link *link, bool enough, double period_s) {
    link->underruns *= exp(-period_s / UNDERRUN_MEMORY_S);
    link->stable_s += period_s;
    if (link->had_enough && !enough && ++link->underruns > UNDERRUNS_TO_WIDEN) {
        link->extra_s = fmin(link->extra_s + 0.5 * target_delay_s(link), MAX_EXTRA_S);
        link->underruns = link->stable_s = 0.0;
    }
    link->had_enough = enough;
}

/* Corrects the read position while nothing plays. In silence the position can jump, so it goes to
 * the mean of what the periods so far ask for. */
static void settle(treadle_shaker_link *link, double error_s, double period_s) {
    if (!link->settled_periods) link->settled_s = 0.0;
    link->position += error_s * link->setup.main_rate_hz / ++link->settled_periods;
    link->settled_s += period_s;
    link->error_s = 0.0;
}

/* Updates the estimate of drift from the timing error, and returns how much faster than the drift
 * to read. The loop is of second order and critically damped. */
static double steer(treadle_shaker_link *link, double error_s, double period_s) {
    const double loop =
        fmax(MAX_LOOP_RAD_S / (1.0 + link->steered_s / NARROWING_S), MIN_LOOP_RAD_S);
    link->steered_s += period_s;
    link->error_s += (error_s - link->error_s) * period_s / (period_s + ERROR_SMOOTHING_S);
    link->drift = within(link->drift + loop * loop * link->error_s * period_s, MAX_DRIFT);
    return within(2.0 * loop * link->error_s, MAX_DRIFT);
}

/* Resamples one period from the ring into the output, `step` ring frames apart, fading in after a
 * start. Its cubic B-spline is a weighted mean of its points, so it cannot pass a ceiling that they
 * keep. */
static void play(treadle_shaker_link *link, float *output, int32_t frames, double step) {
    const int64_t first = (int64_t)link->position;
    const double offset = link->position - (double)first;
    const double fade_step = 1.0 / (FADE_IN_S * link->setup.rate_hz);
    const ptrdiff_t stride = link->setup.channels;
    double last = link->last, before_last = link->before_last, fade = link->fade;
    double peak = link->peak * exp(-frames / (PEAK_MEMORY_S * link->setup.rate_hz));
    for (int32_t i = 0; i < frames; i++) {
        const double place = offset + i * step;
        const int64_t whole = (int64_t)place;
        const double t = place - (double)whole, u = 1.0 - t;
        double x[SPLINE_POINTS];
        for (int k = 0; k < SPLINE_POINTS; k++)
            x[k] = LOAD(link->ring[(first + whole + k - 1) & (RING_FRAMES - 1)]);
        before_last = last;
        last = (u * u * u * x[0] + (4.0 + t * t * (3.0 * t - 6.0)) * x[1] +
                (4.0 + u * u * (3.0 * u - 6.0)) * x[2] + t * t * t * x[3]) * (1.0 / 6.0);
        if (fade < 1.0) {
            last *= fade * fade * (3.0 - 2.0 * fade);
            fade += fade_step;
        }
        peak = fabs(last) > peak ? fabs(last) : peak;
        output[i * stride] = (float)last;
    }
    link->last = last;
    link->before_last = before_last;
    link->fade = fade;
    link->peak = peak < INAUDIBLE ? 0.0 : peak;
}

static double tail_size(const tail *self) { return fabs(self->value) + fabs(self->push); }

/* Advances the tail by a frame and returns its value. */
static double tail_next(tail *self) {
    self->value = (self->value + self->push) * self->decay;
    self->push *= self->decay;
    if (tail_size(self) < 0.01 * INAUDIBLE) *self = (tail){0};
    return self->value;
}

static bool tail_is_over(const treadle_shaker_link *link) {
    return tail_size(&link->value_tail) + tail_size(&link->slope_tail) < INAUDIBLE;
}

/* Writes one period of the decay that follows a stop. */
static void play_tail(treadle_shaker_link *link, float *output, int32_t frames) {
    for (ptrdiff_t i = 0; i < frames && !tail_is_over(link); i++) {
        const double sum = tail_next(&link->value_tail) + tail_next(&link->slope_tail);
        output[i * link->setup.channels] = (float)within(sum, link->peak);
    }
}

/* Fills one period of the second card: measures the timing error, corrects it, and plays either the
 * ring or the decay to silence. */
static void run_period(treadle_shaker_link *link, float *output, int32_t frames, bool underflow) {
    const double main_rate_hz = link->setup.main_rate_hz, period_s = frames / link->setup.rate_hz;
    const double now_s = clock_s(link);
    const int64_t written = atomic_load_explicit(&link->written, memory_order_acquire);
    const int32_t new_period = atomic_exchange(&link->max_new_period, 0);

    /* Some systems flag another program's xrun too, so the call must also be late. */
    if (underflow && now_s - link->last_call_s > 2.0 * link->own_period / link->setup.rate_hz)
        treadle_shaker_link_report_gap(link);
    link->last_call_s = now_s;
    if (LOAD(link->ending) && LOAD(link->playing)) stop_playing(link);
    if (new_period) link->latest_main_period = new_period;
    if (new_period > link->main_period) link->main_period = new_period;
    if (frames > link->own_period) link->own_period = frames;

    const double target_s = target_delay_s(link);
    const double error_s = now_s - LOAD(link->origin_s) - link->position / main_rate_hz - target_s;
    double speed = 1.0 + link->drift;
    if (LOAD(link->playing))
        speed += steer(link, within(error_s, target_s), period_s);
    else
        settle(link, error_s, period_s);
    const double step = speed * main_rate_hz / link->setup.rate_hz;
    const double waiting = (double)written - link->position;
    const bool enough = waiting >= frames * step + SPLINE_POINTS;
    const bool usable = enough && link->position >= 1.0 &&
                        waiting < RING_FRAMES - 2.0 * link->main_period;
    /* Bursts that needed extra delay also make the error wander by about as much. */
    const bool slipped =
        fabs(link->error_s) > fmax(SLIP_S, SLIP_DELAY_FRACTION * target_s) + link->extra_s;
    if (LOAD(link->playing) && (!usable || slipped)) drop_out(link);
    if (!usable) link->settled_periods = 0;
    track_underruns(link, enough, period_s);

    if (LOAD(link->playing)) {
        play(link, output, frames, step);
    } else {
        play_tail(link, output, frames);
        if (link->settled_periods >= SETTLE_PERIODS && link->settled_s >= SETTLE_S &&
            !LOAD(link->ending)) {
            link->fade = link->last = link->before_last = 0.0;
            STORE(link->playing, true);
        }
    }
    link->position += frames * step;
    STORE(link->silent, !LOAD(link->playing) && tail_is_over(link));
    STORE(link->shown_target_s, target_s);
    STORE(link->shown_delay_s, target_s + link->error_s);
    STORE(link->shown_drift, link->drift);
}

int treadle_shaker_link_callback(const void *input, void *output, unsigned long frames,
                                 const void *times, unsigned long status_flags, void *target) {
    treadle_shaker_link *link = target;
    const size_t channels = (size_t)link->setup.channels, first = (size_t)link->setup.first_channel;
    float *samples = output;
    (void)input;
    (void)times;
    if (!frames) return PORTAUDIO_CONTINUE;
    memset(samples, 0, frames * channels * sizeof(float));
    run_period(link, samples + first, (int32_t)frames, status_flags & PORTAUDIO_OUTPUT_UNDERFLOW);
    for (size_t channel = first + 1; channel <= (size_t)link->setup.last_channel; channel++)
        for (size_t i = 0; i < frames; i++)
            samples[i * channels + channel] = samples[i * channels + first];
    STORE(link->periods, LOAD(link->periods) + 1);
    return PORTAUDIO_CONTINUE;
}

size_t treadle_shaker_link_bytes(void) { return sizeof(treadle_shaker_link); }

const treadle_shaker_sink *treadle_shaker_link_init(treadle_shaker_link *link,
                                                    const treadle_shaker_link_setup *setup) {
    link->setup = *setup;
    if (!setup->clock_ns) link->setup.clock_ns = monotonic_ns;
    link->sink = (treadle_shaker_sink){
        .begin_period = begin_main_period, .write = write_slice, .target = link};
    STORE(link->silent, true);
    return &link->sink;
}

void treadle_shaker_link_read_status(const treadle_shaker_link *link,
                                     treadle_shaker_link_status *status) {
    *status = (treadle_shaker_link_status){
        .periods = LOAD(link->periods),
        .dropouts = LOAD(link->dropouts),
        .delay_s = LOAD(link->shown_delay_s),
        .target_delay_s = LOAD(link->shown_target_s),
        .drift_ppm = 1e6 * (1.0 / (1.0 + LOAD(link->shown_drift)) - 1.0),
        .playing = LOAD(link->playing),
        .silent = LOAD(link->silent)};
}

void treadle_shaker_link_end(treadle_shaker_link *link) { STORE(link->ending, true); }
