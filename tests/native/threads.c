/* Exercises the engine's rings and swaps under ThreadSanitizer, with every thread that a live run
 * has. What the engine retires is freed at once, so any later use of it is a race. Every counter
 * wraps during the run. */
#include <assert.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "devices/devices.h"
#include "devices/shaker_link.h"
#include "engine/engine_state.h"
#include "engine/platform.h"

enum { RATE_HZ = 48000, PERIOD = 64, TAP_FRAMES = 1024, NAP_NS = 100000, TIMEOUT_S = 120 };
enum { ROUNDS = 600, PER_ROUND = 10, MESSAGES = ROUNDS * PER_ROUND, TOKENS = 3 * ROUNDS + 1 };
enum { LEVEL, FIRE, ADDRESSES, SHAKER_PARAMETERS = 5 };
static const uint32_t NEAR_WRAP = UINT32_MAX - 100;

static treadle_engine engine;
static treadle_midi_ring midi_ring;
static treadle_shaker_link *shaker_link;
static _Atomic bool stopping;

/* The memory that the engine may still be using, by its token. */
static struct { void *memory; bool is_graph; } deferred[TOKENS];
static uint64_t last_token, deferred_count, messages_heard, tapped_frames;

/* Sleeps briefly, and tells whether the calling thread should go on. */
static bool keeps_running(void) {
    sleep_ns(NAP_NS);
    return !atomic_load_explicit(&stopping, memory_order_relaxed); /* must not hide a race */
}

/* Outputs its parameter times its asset, and emits every event that it receives. */
static void echo(void *state, treadle_block *block) {
    (void)state;
    const float *gain = block->asset;
    for (int32_t i = 0; i < block->frames; i++)
        block->outputs[0][i] = block->outputs[1][i] =
            gain ? *gain * block->parameters[LEVEL].values[i] : 0.0f;
    for (int32_t i = 0; i < block->event_count; i++) treadle_emit(block, block->events[i]);
}

/* Holds a graph of one node, which is also both buses, with all its memory. */
typedef struct patch {
    treadle_graph graph;
    treadle_node node;
    treadle_address addresses[ADDRESSES];
    treadle_parameter_state level;
    treadle_parameter parameters[SHAKER_PARAMETERS];
    treadle_event inbox[TREADLE_NODE_EVENTS], emitted[TREADLE_NODE_EVENTS];
    float values[SHAKER_PARAMETERS][TREADLE_SLICE_FRAMES], samples[2][TREADLE_SLICE_FRAMES];
    float *outputs[2];
} patch;

/* Allocates a patch and connects its parts. */
static patch *new_patch(void) {
    static const treadle_plugin plugin = {TREADLE_ABI_VERSION, .process = echo};
    static const float STARTING[SHAKER_PARAMETERS] = {0.0f, 15.0f, 200.0f, -1.0f, -12.0f};
    static const treadle_carry KEEP_LEVEL = {LEVEL, LEVEL, .asked = INFINITY};
    patch *self = calloc(1, sizeof *self);
    for (int k = 0; k < SHAKER_PARAMETERS; k++) {
        self->parameters[k].values = self->values[k];
        for (int i = 0; i < TREADLE_SLICE_FRAMES; i++) self->values[k][i] = STARTING[k];
    }
    self->level = (treadle_parameter_state){
        .parameter = self->parameters, .values = self->values[LEVEL], .maximum = 1.0};
    self->outputs[0] = self->samples[0], self->outputs[1] = self->samples[1];
    self->node = (treadle_node){
        .plugin = &plugin, .parameters = &self->level, .parameter_count = 1,
        .inbox = self->inbox,
        .block = {.output_count = 2, .outputs = self->outputs, .parameters = self->parameters,
                  .events = self->inbox, .emitted = self->emitted,
                  .emitted_capacity = TREADLE_NODE_EVENTS}};
    self->addresses[LEVEL] = (treadle_address){.node = &self->node};
    self->addresses[FIRE] = (treadle_address){.node = &self->node, .is_trigger = true};
    self->graph = (treadle_graph){
        .rate_hz = RATE_HZ, .nodes = &self->node, .node_count = 1, .addresses = self->addresses,
        .carries = &KEEP_LEVEL, .carry_count = 1,
        .address_count = ADDRESSES, .headphones = &self->node, .shaker = &self->node};
    return self;
}

/* Plays the audio thread of the main sound card. */
static void *run_main_card(void *unused) {
    treadle_interleaved device = {.engine = &engine, .output_channels = TREADLE_OUTPUTS,
                                  .output_channel = {0, 1, 2}};
    float output[PERIOD * TREADLE_OUTPUTS];
    while (keeps_running()) treadle_portaudio_callback(NULL, output, PERIOD, NULL, 0, &device);
    return unused;
}

/* Plays the audio thread of the shaker's own sound card. */
static void *run_second_card(void *unused) {
    float output[PERIOD];
    while (keeps_running())
        treadle_shaker_link_callback(NULL, output, PERIOD, NULL, 0, shaker_link);
    return unused;
}

/* Returns the nth MIDI message: a pitch bend whose value is n. */
static uint32_t nth_message(uint64_t n) { return (uint32_t)(0xe0 | n % 128 << 8 | n / 128 << 16); }

/* Plays the MIDI thread, which writes every message to the ring in order. */
static void *run_keyboard(void *unused) {
    for (uint64_t sent = 0; sent < MESSAGES && keeps_running();)
        for (int i = 0; i < PER_ROUND && sent < MESSAGES; i++)
            sent += treadle_midi_ring_write(&midi_ring, nth_message(sent));
    return unused;
}

/* Returns a token for memory that is to be freed once the engine has retired it. */
static uint64_t defer_free(void *memory, bool is_graph) {
    deferred[++last_token].memory = memory;
    deferred[last_token].is_graph = is_graph;
    deferred_count++;
    return last_token;
}

/* Frees the memory of a retired token, and with a graph its asset and mappings. */
static void free_retired(uint64_t token) {
    if (!token) return;
    assert(deferred[token].memory && "a token came back twice");
    if (deferred[token].is_graph) {
        const patch *retired = deferred[token].memory;
        free_retired(retired->node.asset_token);
        free_retired(retired->graph.mappings_token);
    }
    free(deferred[token].memory);
    deferred[token].memory = NULL;
    deferred_count--;
}

/* Reads all that the engine gives the control thread, and checks the order of the MIDI. */
static void poll_engine(void) {
    for (uint64_t token; treadle_engine_take_retired(&engine, &token, 1);) free_retired(token);
    for (treadle_report report; treadle_engine_take_reports(&engine, &report, 1);) {
        if (report.kind != TREADLE_REPORT_MIDI) continue;
        assert((uint32_t)report.index == nth_message(messages_heard));
        messages_heard++;
    }
    static float tapped[TAP_FRAMES * TREADLE_OUTPUTS];
    tapped_frames += treadle_engine_take_tap(&engine, tapped, TAP_FRAMES);
    treadle_engine_read_status(&engine, &(treadle_status){0});
    treadle_shaker_link_read_status(shaker_link, &(treadle_shaker_link_status){0});
    sleep_ns(NAP_NS);
}

/* Sends a command, and polls while the ring is full. */
static void send(treadle_command command) {
    while (!treadle_engine_send(&engine, &command, 1)) poll_engine();
}

/* Sends the newest patch a new asset and a new table of MIDI mappings. */
static void swap_asset_and_mappings(patch *newest) {
    float *gain = malloc(sizeof *gain);
    *gain = 0.5f;
    send((treadle_command){.kind = TREADLE_COMMAND_SWAP_ASSET, .target = &newest->node,
                           .asset = gain, .token = defer_free(gain, false)});
    struct { treadle_mappings table; treadle_mapping bend; } *mappings = malloc(sizeof *mappings);
    mappings->bend = (treadle_mapping){
        .source = TREADLE_SOURCE_BEND, .channel = -1, .address = LEVEL, .high = 1.0f};
    mappings->table = (treadle_mappings){1, &mappings->bend};
    send((treadle_command){.kind = TREADLE_COMMAND_SWAP_MAPPINGS, .target = &newest->graph,
                           .asset = mappings, .token = defer_free(mappings, false)});
}

/* Plays the control thread, which swaps graphs, assets and mappings and sends timed changes. */
static void run_control(void) {
    patch *newest = NULL;
    for (int round = 0; round < ROUNDS; round++) {
        if (round % 3 == 0) { /* some fades outlast the next swap, which then has to wait */
            newest = new_patch();
            newest->graph.token = defer_free(newest, true);
            send((treadle_command){.kind = TREADLE_COMMAND_SWAP_GRAPH, .target = &newest->graph,
                                   .ramp_s = round % 7 * 0.004});
        }
        swap_asset_and_mappings(newest);
        const int64_t now = treadle_engine_frame(&engine);
        for (int i = 0; i < PER_ROUND; i++)
            send((treadle_command){.time_s = (double)(now + 20 * i) / RATE_HZ,
                                   .kind = i ? TREADLE_COMMAND_SET : TREADLE_COMMAND_TRIGGER,
                                   .address = i ? LEVEL : FIRE, .value = 0.1 * i});
        if (round % 5 == 0)
            send((treadle_command){.kind = TREADLE_COMMAND_CANCEL, .address = LEVEL,
                                   .token = 1 << TREADLE_COMMAND_SET, .serial = round + 1});
        /* Python reads these while the audio thread writes them. */
        double level;
        __atomic_load(&newest->level.value, &level, __ATOMIC_RELAXED);
        assert(level <= 1.0 && treadle_engine_executed_serial(&engine) <= ROUNDS);
        poll_engine();
    }
    /* All but the last graph, asset and mappings must be retired. */
    while (deferred_count > 3 || messages_heard < MESSAGES) poll_engine();
}

/* Sets up the engine and the shaker link, with every counter about to wrap. */
static void prepare(void) {
    static float tap[TAP_FRAMES * TREADLE_OUTPUTS];
    treadle_engine_init(&engine, RATE_HZ, tap, TAP_FRAMES);
    ring *rings[] = {&engine.commands, &engine.retired, &engine.tap, &engine.reports.queue};
    for (int i = 0; i < 4; i++) rings[i]->written = rings[i]->read = NEAR_WRAP;
    engine.frame = midi_ring.written = midi_ring.read = NEAR_WRAP;
    treadle_engine_use_midi_ring(&engine, &midi_ring);
    const size_t bytes = treadle_shaker_link_bytes();
    shaker_link = memset(aligned_alloc(TREADLE_STATE_ALIGNMENT, bytes), 0, bytes);
    const treadle_shaker_link_setup setup = {RATE_HZ, RATE_HZ, .channels = 1};
    treadle_engine_use_shaker_sink(&engine, treadle_shaker_link_init(shaker_link, &setup));
}

int main(void) {
    alarm(TIMEOUT_S); /* a lost token or message would otherwise hang the run */
    prepare();
    void *(*const jobs[])(void *) = {run_main_card, run_second_card, run_keyboard};
    pthread_t threads[3];
    for (int i = 0; i < 3; i++) pthread_create(&threads[i], NULL, jobs[i], NULL);
    run_control();
    treadle_shaker_link_end(shaker_link);
    stopping = true;
    for (int i = 0; i < 3; i++) pthread_join(threads[i], NULL);
    poll_engine();
    assert(tapped_frames + engine.dropped_tap_frames == (uint64_t)(engine.frame - NEAR_WRAP));
    assert(deferred_count == 3 && !engine.reports.dropped);
    return 0;
}
