/* Simulates two sound cards, by calling the shaker link's real functions in the order of their
 * simulated times. */
#include <stdint.h>

/* Holds the timing of one simulated card. `Card.packed` in two_cards.py writes this layout. */
typedef struct card {
    double rate_hz; /* true, not stated */
    double start_s, jitter_s;
    double stall_at_s, stall_s; /* that time is lost, as in an xrun */
    int64_t period, burst;      /* a burst is so many periods, called one straight after another */
    int64_t flags_xruns;
} card;

static double now_s;
static uint64_t random_state;

/* Returns the simulated time, as the link's clock. */
uint64_t clock_ns(void) { return (uint64_t)(1e9 * (now_s + 1000.0)); }

/* Returns a pseudo-random number from 0 to 1. */
static double uniform(void) {
    random_state = random_state * 6364136223846793005u + 1442695040888963407u;
    return (double)(random_state >> 11) / 9007199254740992.0;
}

/* Returns the time at which a card calls for the period that starts at `frame`, without jitter. */
static double due_s(const card *self, int64_t frame) {
    const double time_s =
        self->start_s + (frame - frame % (self->period * self->burst)) / self->rate_hz;
    return time_s < self->stall_at_s ? time_s : time_s + self->stall_s;
}

/* Runs both cards until `kept` is full. The main card repeats `loop`, which goes on for a period
 * past its end. Every `keep_every`th frame of the second card goes to `kept`. */
void run(const card *first, const card *second, void *link, void (*begin)(void *, int32_t),
         void (*write)(void *, const float *, int32_t),
         int (*callback)(const void *, void *, unsigned long, const void *, unsigned long, void *),
         const float *loop, int64_t loop_frames, float *kept, int64_t kept_frames,
         int64_t keep_every) {
    float output[second->period];
    int64_t written = 0, played = 0, count = 0;
    int begun = 0, flagged = !second->flags_xruns;
    double main_s = due_s(first, 0), second_s = due_s(second, 0);
    random_state = 1;
    now_s = 0.0;
    while (count < kept_frames) {
        const double next_s = main_s <= second_s ? main_s : second_s;
        if (next_s > now_s) now_s = next_s;
        if (main_s > second_s) {
            const int underflow = !flagged && due_s(second, played) >= second->stall_at_s;
            flagged |= underflow;
            callback(0, output, (unsigned long)second->period, 0, underflow ? 4 : 0, link);
            for (; count < kept_frames && count * keep_every < played + second->period; count++)
                kept[count] = output[count * keep_every - played];
            played += second->period;
            second_s = due_s(second, played) + second->jitter_s * uniform();
        } else if (!begun) {
            begin(link, (int32_t)first->period);
            begun = 1;
            /* The engine's work ends at any time up to its deadline. */
            const double deadline_s = due_s(first, written) + first->period / first->rate_hz;
            if (deadline_s > main_s) main_s += (deadline_s - main_s) * uniform();
        } else {
            write(link, loop + written % loop_frames, (int32_t)first->period);
            begun = 0;
            written += first->period;
            main_s = due_s(first, written) + first->jitter_s * uniform();
        }
    }
}
