/* Implements an LV2 plugin for tests, which misbehaves as its URI says, or else shows what the host
 * gave it. Each output frame is the control port that `shown` picks, the latest MIDI, or the
 * worker's answer. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { IN, OUT, EVENTS, SHOWN, LEVEL, CUTOFF, SWITCH, STEPS, MODE, PORTS };
enum { SHOW_MIDI = PORTS, SHOW_ANSWER, SHOW_MAX_BLOCK };

typedef struct { const char *uri; void *data; } feature;
typedef struct { void *handle; uint32_t (*map)(void *, const char *); } urid_map;
typedef int (*sender)(void *, uint32_t, const void *);
typedef struct { void *handle; sender schedule; } scheduler;
typedef struct { uint32_t context, subject, key, size, type; const void *value; } option;
typedef struct { int64_t frame; uint32_t size, type; uint8_t bytes[8]; } event;
typedef struct { const char *uri; void *functions[7]; } descriptor;

typedef struct {
    const char *uri;
    float *ports[PORTS], midi, answer, max_block;
    const scheduler *worker;
    int poisoned;
} probe;

/* Returns the data of the host's feature whose URI holds `name`, and aborts if there is none. */
static void *find(const feature *const *features, const char *name) {
    for (; *features; features++)
        if (strstr((*features)->uri, name)) return (*features)->data;
    abort();
}

/* Makes an instance, or aborts, declines or hangs if its URI says so. */
static void *instantiate(const descriptor *kind, double rate, const char *bundle,
                         const feature *const *features) {
    (void)rate, (void)bundle;
    if (strstr(kind->uri, "aborts")) fputs("no licence file\n", stderr), abort();
    if (strstr(kind->uri, "declines")) return NULL;
    if (strstr(kind->uri, "hangs")) for (;;) pause();
    probe *self = calloc(1, sizeof(probe));
    self->uri = kind->uri;
    self->worker = find(features, "#schedule");
    const urid_map *urids = find(features, "urid#map");
    const char *key = "http://lv2plug.in/ns/ext/buf-size#maxBlockLength";
    for (const option *item = find(features, "#options"); item->key; item++)
        if (item->key == urids->map(urids->handle, key))
            self->max_block = (float)*(const int32_t *)item->value;
    return self;
}

static void connect_port(probe *self, uint32_t port, void *data) { self->ports[port] = data; }

/* Writes the shown value to the output, or NaN for ever once the input has passed 0.9. */
static void run(probe *self, uint32_t frames) {
    if (strstr(self->uri, "crashes")) *(volatile int *)self->ports[OUT] = *(volatile int *)8;
    const uint32_t *sequence = (const uint32_t *)self->ports[EVENTS];
    const event *next = (const event *)(sequence + 4), *end = next + sequence[0] / sizeof(event);
    const int shown = (int)*self->ports[SHOWN];
    for (uint32_t i = 0; i < frames; i++) {
        for (; next < end && next->frame == i; next++) {
            self->midi = (float)(next->bytes[0] * 128 + next->bytes[1]);
            self->worker->schedule(self->worker->handle, sizeof(float), &self->midi);
        }
        self->poisoned |= self->ports[IN][i] > 0.9f;
        const float extras[] = {self->midi, self->answer, self->max_block};
        const float value = shown < PORTS ? *self->ports[shown] : extras[shown - PORTS];
        self->ports[OUT][i] = self->poisoned ? NAN : value / 65536.0f;
    }
}

/* Answers a job with the negative of its number. */
static int work(probe *self, sender respond, void *handle, uint32_t size, const float *asked) {
    (void)self;
    return respond(handle, size, &(float){-*asked});
}

static int work_response(probe *self, uint32_t size, const float *answer) {
    (void)size;
    self->answer = *answer;
    return 0;
}

static const void *extension_data(const char *uri) {
    static void *const worker[] = {work, work_response, NULL};
    return strstr(uri, "worker#interface") ? worker : NULL;
}

#define KIND(name) \
    {"urn:test:" name, {instantiate, connect_port, NULL, run, NULL, free, extension_data}}

const descriptor *lv2_descriptor(uint32_t index) {
    static const descriptor kinds[] = {KIND("probe"), KIND("aborts"), KIND("declines"),
                                       KIND("hangs"), KIND("crashes")};
    return index < sizeof kinds / sizeof *kinds ? &kinds[index] : NULL;
}
