/* Implements the host features of LV2. They are in C and free of locks, as plugins call them from
 * `run`. */
#include <stdarg.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "kernels/hosting/lv2.h"

#define CORE "http://lv2plug.in/ns/lv2core#"
#define EXT "http://lv2plug.in/ns/ext/"

enum { MAX_URIS = 4096, URI_TEXT_BYTES = 1 << 18, MAX_FEATURES = 16, MAX_OPTIONS = 8 };
enum { QUEUED_JOBS = 32, JOB_BYTES = 4096, WORKER_SUCCESS = 0, WORKER_NO_SPACE = 2 };

typedef int (*job_sender)(void *queue, uint32_t size, const void *data);

/* Mirrors LV2_Worker_Interface, by which a plugin does slow work off the audio thread. */
typedef struct worker_interface {
    int (*work)(void *handle, job_sender respond, void *queue, uint32_t size, const void *data);
    int (*work_response)(void *handle, uint32_t size, const void *data);
    int (*end_run)(void *handle);
} worker_interface;

/* Carries a worker's requests or responses from one thread to another, without a lock. */
typedef struct job_queue {
    _Atomic uint32_t sent, taken;
    uint32_t sizes[QUEUED_JOBS];
    _Alignas(16) char jobs[QUEUED_JOBS][JOB_BYTES];
} job_queue;

/* Mirrors LV2_Options_Option, one fact that the host tells a plugin. */
typedef struct option {
    uint32_t context, subject, key, size, type;
    const void *value;
} option;

struct treadle_lv2_services {
    struct { void *handle; uint32_t (*map)(treadle_lv2_services *, const char *); } map;
    struct { void *handle; const char *(*unmap)(treadle_lv2_services *, uint32_t); } unmap;
    struct { void *handle; job_sender schedule; } schedule;
    struct {
        void *stream;
        int (*print)(void *, uint32_t, const char *, ...);
        int (*print_list)(void *, uint32_t, const char *, va_list);
    } log;
    float rate_hz;
    int32_t min_frames, max_frames, sequence_bytes;
    option options[MAX_OPTIONS];
    treadle_lv2_feature features[MAX_FEATURES];
    const treadle_lv2_feature *feature_list[MAX_FEATURES];
    const worker_interface *worker;
    job_queue requests, responses;
    _Atomic(const char *) uris[MAX_URIS];
    _Atomic size_t text_used;
    char text[URI_TEXT_BYTES];
};

size_t treadle_lv2_services_bytes(void) { return sizeof(treadle_lv2_services); }

/* Finds or adds a URI in the table. A new URI claims the first free slot. If another thread takes
 * that, it tries the next. */
uint32_t treadle_lv2_urid(treadle_lv2_services *self, const char *uri) {
    char *copy = NULL;
    for (uint32_t index = 0; uri && index < MAX_URIS; index++) {
        const char *held = self->uris[index];
        if (!held && !copy) {
            const size_t size = strlen(uri) + 1, start = atomic_fetch_add(&self->text_used, size);
            if (start + size > URI_TEXT_BYTES) return 0;
            copy = memcpy(self->text + start, uri, size);
        }
        if (!held && atomic_compare_exchange_strong(&self->uris[index], &held, copy)) held = copy;
        if (!strcmp(held, uri)) return index + 1;
    }
    return 0;
}

/* Returns the URI that a URID stands for, or NULL. */
static const char *unmap(treadle_lv2_services *self, uint32_t urid) {
    return urid >= 1 && urid <= MAX_URIS ? self->uris[urid - 1] : NULL;
}

/* Prints a plugin's log message, unless `stream` is NULL. */
static int log_list(void *stream, uint32_t type, const char *format, va_list values) {
    (void)type;
    return stream ? vfprintf(stream, format, values) : 0;
}

static int log_values(void *stream, uint32_t type, const char *format, ...) {
    va_list values;
    va_start(values, format);
    const int count = log_list(stream, type, format, values);
    va_end(values);
    return count;
}

/* Copies a worker's request or response into a job_queue, and returns an LV2 worker status. */
static int send_job(void *destination, uint32_t size, const void *data) {
    job_queue *queue = destination;
    if (size > JOB_BYTES || queue->sent - queue->taken == QUEUED_JOBS) return WORKER_NO_SPACE;
    const uint32_t slot = queue->sent % QUEUED_JOBS;
    queue->sizes[slot] = size;
    if (size) memcpy(queue->jobs[slot], data, size);
    queue->sent++;
    return WORKER_SUCCESS;
}

void treadle_lv2_find_worker(treadle_lv2_instance *instance) {
    if (instance->descriptor->extension_data)
        instance->services->worker = instance->descriptor->extension_data(EXT "worker#interface");
}

void treadle_lv2_work(treadle_lv2_instance *instance) {
    treadle_lv2_services *self = instance->services;
    job_queue *queue = &self->requests;
    for (const uint32_t end = queue->sent; self->worker && queue->taken != end; queue->taken++) {
        const uint32_t slot = queue->taken % QUEUED_JOBS;
        self->worker->work(instance->handle, send_job, &self->responses, queue->sizes[slot],
                           queue->jobs[slot]);
    }
}

void lv2_deliver_work(treadle_lv2_instance *instance) {
    const worker_interface *worker = instance->services->worker;
    job_queue *queue = &instance->services->responses;
    if (!worker) return;
    for (const uint32_t end = queue->sent; queue->taken != end; queue->taken++) {
        const uint32_t slot = queue->taken % QUEUED_JOBS;
        if (worker->work_response)
            worker->work_response(instance->handle, queue->sizes[slot], queue->jobs[slot]);
    }
    if (worker->end_run) worker->end_run(instance->handle);
}

/* Returns an option whose value is four bytes, with its key and type given as URIs. */
static option new_option(treadle_lv2_services *self, const char *key, const char *type,
                         const void *value) {
    const uint32_t key_id = treadle_lv2_urid(self, key), type_id = treadle_lv2_urid(self, type);
    return (option){.key = key_id, .size = sizeof(int32_t), .type = type_id, .value = value};
}

const treadle_lv2_feature *const *treadle_lv2_setup(treadle_lv2_services *self, float rate_hz,
                                                    int32_t max_frames, int32_t sequence_bytes,
                                                    int32_t prints_log) {
    self->map.handle = self->unmap.handle = self;
    self->map.map = treadle_lv2_urid;
    self->unmap.unmap = unmap;
    self->schedule.handle = &self->requests;
    self->schedule.schedule = send_job;
    self->log.stream = prints_log ? stderr : NULL;
    self->log.print = log_values;
    self->log.print_list = log_list;
    self->rate_hz = rate_hz;
    self->sequence_bytes = sequence_bytes;
    self->min_frames = 1;
    self->max_frames = max_frames;
    const option options[MAX_OPTIONS] = {
        new_option(self, EXT "parameters#sampleRate", EXT "atom#Float", &self->rate_hz),
        new_option(self, EXT "buf-size#minBlockLength", EXT "atom#Int", &self->min_frames),
        new_option(self, EXT "buf-size#maxBlockLength", EXT "atom#Int", &self->max_frames),
        new_option(self, EXT "buf-size#sequenceSize", EXT "atom#Int", &self->sequence_bytes),
    };
    const treadle_lv2_feature features[MAX_FEATURES] = {
        {EXT "urid#map", &self->map},
        {EXT "urid#unmap", &self->unmap},
        {EXT "options#options", self->options},
        {EXT "worker#schedule", &self->schedule},
        {EXT "log#log", &self->log},
        {EXT "buf-size#boundedBlockLength", NULL},
        {EXT "state#loadDefaultState", NULL},
        {CORE "isLive", NULL},
        {CORE "inPlaceBroken", NULL},
        {CORE "hardRTCapable", NULL},
    };
    memcpy(self->options, options, sizeof options);
    memcpy(self->features, features, sizeof features);
    for (int32_t i = 0; features[i].uri; i++) self->feature_list[i] = &self->features[i];
    return self->feature_list;
}
