/* Executes Python's commands on the audio thread. */
#include <math.h>

#include "engine/engine_state.h"

/* How long a swap may wait for a running graph to fade out, when there is no room for another. */
static const double MAX_SWAP_WAIT_S = 0.01;

static int64_t frames_of(const treadle_engine *engine, double time_s) {
    return llrint(time_s * engine->rate_hz);
}

static void retire(treadle_engine *engine, uint64_t token) {
    if (token) ring_write(&engine->retired, &token, 1);
}

static bool swap_graph(treadle_engine *engine, const treadle_command *command) {
    /* The outputs are silent during a backlog, so a cut makes no click. */
    const int64_t wait_frames = engine_has_backlog(engine) ? 0 : frames_of(engine, MAX_SWAP_WAIT_S);
    return crossfade_start(&engine->running, command->target, frames_of(engine, command->ramp_s),
                           wait_frames, &engine->retired);
}

static void swap_asset(treadle_engine *engine, const treadle_command *command) {
    treadle_node *node = command->target;
    retire(engine, node->asset_token);
    node->asset_token = command->token;
    node->block.asset = command->asset;
    node->block.asset_changed = 1;
}

static void swap_mappings(treadle_engine *engine, const treadle_command *command) {
    treadle_graph *graph = command->target;
    retire(engine, graph->mappings_token);
    graph->mappings_token = command->token;
    graph->mappings = command->asset;
}

/* Removes the timed commands that a CANCEL names. A keyboard's have no time_s, and stay. */
static void cancel(schedule *queue, const treadle_command *wanted) {
    const int32_t count = queue->count;
    queue->count = 0;
    for (int32_t i = 0; i < count; i++) {
        const treadle_command *command = &queue->heap[i].command;
        const bool is_named = (wanted->token >> command->kind & 1) &&
                              (wanted->address < 0 || wanted->address == command->address);
        if (is_named && command->time_s > 0.0) continue;
        if (queue->count++ != i) queue->heap[queue->count - 1] = queue->heap[i];
    }
    if (queue->count != count) schedule_reorder(queue);
}

bool engine_set(treadle_engine *engine, int32_t address, double *value, double ramp_s) {
    const uint64_t serial = engine->executed_serial;
    for (int32_t i = 1; i < engine->running.count; i++)
        graph_set(engine->running.graphs[i].graph, address, &(double){*value}, ramp_s, serial);
    return graph_set(engine_graph(engine), address, value, ramp_s, serial);
}

static bool set_control(treadle_engine *engine, const treadle_command *command) {
    if (command->kind == TREADLE_COMMAND_TRIGGER && engine_has_backlog(engine)) return true;
    if (!graph_can_accept(engine_graph(engine), command->address)) return false;
    treadle_report report = {.index = command->address, .frame = engine->frame,
                             .value = command->value, .ramp_s = command->ramp_s,
                             .last_serial = engine->executed_serial};
    const bool was_set = engine_set(engine, command->address, &report.value, command->ramp_s);
    report.kind = was_set ? TREADLE_REPORT_SET : TREADLE_REPORT_NOT_SET;
    if (command->wants_report) send_report(&engine->reports, report);
    return true;
}

/* Executes one command. Returns false if it has to wait for room. */
static bool execute(treadle_engine *engine, const treadle_command *command) {
    const int64_t ramp_frames = frames_of(engine, command->ramp_s);
    switch (command->kind) {
    case TREADLE_COMMAND_SET:
    case TREADLE_COMMAND_TRIGGER: return set_control(engine, command);
    case TREADLE_COMMAND_MIDI:
    case TREADLE_COMMAND_MIDI_RELEASE: return engine_take_midi(engine, (uint32_t)command->address);
    case TREADLE_COMMAND_FADE_HEADPHONES:
        fader_move(&engine->headphones.fade, command->value > 0.0, ramp_frames);
        break;
    case TREADLE_COMMAND_FADE_SHAKER:
        fader_move(&engine->shaker.fade, command->value > 0.0, ramp_frames);
        break;
    case TREADLE_COMMAND_SWAP_GRAPH: return swap_graph(engine, command);
    case TREADLE_COMMAND_SWAP_ASSET: swap_asset(engine, command); break;
    case TREADLE_COMMAND_SWAP_MAPPINGS: swap_mappings(engine, command); break;
    case TREADLE_COMMAND_END_OUTAGE: engine->ended_outage = command->address; break;
    case TREADLE_COMMAND_CANCEL: cancel(&engine->scheduled, command); break;
    }
    return true;
}

/* Executes the scheduled commands up to a frame. Returns false if one has to wait for room. */
static bool execute_scheduled(treadle_engine *engine, int64_t last_frame) {
    const scheduled *next;
    while ((next = schedule_first(&engine->scheduled)) && next->frame <= last_frame) {
        if (!execute(engine, &next->command)) return false;
        schedule_drop_first(&engine->scheduled);
    }
    return true;
}

/* An immediate command was sent before this frame, so it comes before one that is timed for it. */
int64_t engine_execute_commands(treadle_engine *engine) {
    const int64_t now = engine->frame;
    const treadle_command *command;
    crossfade_retire(&engine->running, &engine->retired);
    /* Keys played during an outage must be dropped before the command that ends it. */
    if (!execute_scheduled(engine, engine_has_backlog(engine) ? now : now - 1)) return 1;
    /* The loop is bounded, so that a writer who keeps up cannot hold the audio thread here. */
    for (int i = 0; i < TREADLE_COMMAND_CAPACITY && (command = ring_peek(&engine->commands)); i++) {
        const int64_t frame = frames_of(engine, command->time_s);
        if (frame > now) {
            if (!schedule_add(&engine->scheduled, frame, command)) break;
        } else if (command->time_s > 0.0 && !execute_scheduled(engine, now)) {
            return 1;
        } else if (!execute(engine, command)) {
            if (command->kind == TREADLE_COMMAND_SWAP_GRAPH) break; /* until a fade ends */
            return 1;
        }
        if (command->serial)
            atomic_store_explicit(&engine->executed_serial, command->serial, memory_order_release);
        ring_advance(&engine->commands);
    }
    if (!execute_scheduled(engine, now)) return 1;
    if (!engine_flush_note_offs(engine)) return 1;
    int64_t frames = crossfade_frames_left(&engine->running);
    const scheduled *next = schedule_first(&engine->scheduled);
    if (next && next->frame - now < frames) frames = next->frame - now;
    return frames > 1 ? frames : 1;
}
