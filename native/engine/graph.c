#include "engine/graph.h"

#include <math.h>

#include "dsp/hints.h"
#include "dsp/simd.h"
#include "dsp/units.h"

/* A state is restored at this pace while its node is muted, since copying a large one at once would
 * miss the deadline. It is about 100 MB a second, or a hundredth of a core. */
enum { RESTORED_BYTES_PER_FRAME = 2048 };

OUT_OF_LINE void run_parameters(treadle_node *node, const simd_loops *loops, int32_t frames) {
    bool moving = false;
    for (int32_t i = 0; i < node->parameter_count; i++)
        moving |= parameter_run(&node->parameters[i], loops, frames);
    node->settled = !moving;
}

const treadle_address *graph_find(const treadle_graph *graph, int32_t address) {
    if (!graph || address >= graph->address_count || !graph->addresses[address].node) return NULL;
    return &graph->addresses[address];
}

/* The rest of an inbox is for events from other nodes, and a trigger may emit several itself. */
bool graph_can_accept(const treadle_graph *graph, int32_t address) {
    const treadle_address *found = graph_find(graph, address);
    return !found || !found->is_trigger ||
           found->node->block.event_count < TREADLE_NODE_EVENTS / 4;
}

static void fire(treadle_node *node, int32_t trigger, float strength) {
    treadle_event *event = &node->inbox[node->block.event_count++];
    *event = (treadle_event){
        .kind = TREADLE_EVENT_TRIGGER, .index = (uint16_t)trigger, .values = {strength}};
    for (int32_t i = 0; i < node->parameter_count && i < TREADLE_TRIGGER_PARAMETERS; i++)
        event->values[1 + i] = node->parameters[i].target;
}

static void note_user_set(treadle_parameter_state *parameter, double value, uint64_t last_serial) {
    __atomic_store_n(&parameter->set_after, last_serial, __ATOMIC_RELAXED);
    __atomic_store(&parameter->user_value, &value, __ATOMIC_RELAXED);
}

bool graph_set(treadle_graph *graph, int32_t address, double *value, double ramp_s,
               uint64_t last_serial) {
    const treadle_address *found = graph_find(graph, address);
    if (!found || !graph_can_accept(graph, address)) return false;
    if (found->is_trigger) {
        fire(found->node, found->index, (float)*value);
        return true;
    }
    treadle_parameter_state *parameter = &found->node->parameters[found->index];
    double own = *value;
    if (!parameter_from_portable(parameter, &own)) return false;
    if (ramp_s < 0.0 || parameter->choice_ids) ramp_s = parameter->smoothing_s;
    parameter_set(parameter, own, llrint(ramp_s * graph->rate_hz));
    note_user_set(parameter, own, last_serial);
    found->node->settled = false;
    *value = parameter_to_portable(parameter, own);
    return true;
}

void graph_carry_over(treadle_graph *graph, const treadle_graph *old) {
    for (int32_t i = 0; i < graph->carry_count; i++) {
        const treadle_carry *carry = &graph->carries[i];
        const treadle_address *from = graph_find(old, carry->old_address);
        const treadle_address *to = graph_find(graph, carry->new_address);
        if (!from || !to) continue;
        const treadle_parameter_state *source = &from->node->parameters[from->index];
        treadle_parameter_state *parameter = &to->node->parameters[to->index];
        if (source->set_after < carry->only_since) continue;
        double value = isfinite(carry->asked) ? fmin(carry->asked, source->user_value)
                                              : parameter_to_portable(source, source->value);
        if (!parameter_from_portable(parameter, &value)) continue;
        parameter_continue(parameter, source, value, carry->asked, graph->rate_hz / old->rate_hz);
        note_user_set(parameter, fmin(carry->user_value, source->user_value), source->set_after);
    }
}

/* Merges the events of a node's sources into its inbox, in order of time. */
OUT_OF_LINE void gather_events(treadle_node *node, reporter *reports) {
    for (int32_t source = 0; source < node->source_count; source++) {
        const treadle_block *sent = &node->event_sources[source]->block;
        for (int32_t i = 0; i < sent->emitted_count; i++) {
            if (sent->emitted[i].kind == TREADLE_EVENT_READING) continue;
            if (node->block.event_count == TREADLE_NODE_EVENTS) {
                reports->dropped++;
                continue;
            }
            int32_t slot = node->block.event_count++;
            for (; slot > 0 && node->inbox[slot - 1].offset > sent->emitted[i].offset; slot--)
                node->inbox[slot] = node->inbox[slot - 1];
            node->inbox[slot] = sent->emitted[i];
        }
    }
}

static bool outputs_are_finite(const treadle_block *block, const simd_loops *loops) {
    if (LIKELY(block->output_count == 1))
        return loops->is_finite(block->outputs[0], block->frames);
    for (int32_t channel = 0; channel < block->output_count; channel++)
        if (!loops->is_finite(block->outputs[channel], block->frames)) return false;
    return true;
}

static void silence(treadle_block *block, int32_t frames) {
    for (int32_t channel = 0; channel < block->output_count; channel++)
        memset(block->outputs[channel], 0, (size_t)frames * sizeof(float));
}

static void report(reporter *reports, const treadle_graph *graph, const treadle_node *node,
                   int32_t kind, treadle_event event) {
    send_report(reports, (treadle_report){.kind = kind, .index = (int32_t)(node - graph->nodes),
                                          .graph_token = graph->token, .event = event,
                                          .frame = reports->slice_frame + event.offset});
}

OUT_OF_LINE void report_emitted(reporter *reports, const treadle_graph *graph, treadle_node *node,
                                bool wanted) {
    treadle_block *block = &node->block;
    if (block->emitted_count > block->emitted_capacity) {
        reports->dropped += (uint64_t)(block->emitted_count - block->emitted_capacity);
        block->emitted_count = block->emitted_capacity;
    }
    for (int32_t i = 0; wanted && i < block->emitted_count; i++) {
        const uint16_t kind = block->emitted[i].kind;
        if (kind >= TREADLE_EVENT_NOTE_ON) continue; /* the engine reports MIDI itself */
        if (kind != TREADLE_EVENT_READING || reports->watched)
            report(reports, graph, node, TREADLE_REPORT_EVENT, block->emitted[i]);
    }
}

/* Adds this slice's peaks to a node's trace. */
OUT_OF_LINE void trace(const treadle_node *node, int64_t now) {
    const treadle_block *block = &node->block;
    for (int32_t start = 0, count; start < block->frames; start += count) {
        count = frames_in_tick(now + start, TREADLE_TRACE_FRAMES, block->frames - start);
        float *peak = &node->trace[(now + start) / TREADLE_TRACE_FRAMES % TREADLE_TRACE_PEAKS];
        if ((now + start) % TREADLE_TRACE_FRAMES == 0) *peak = 0.0f;
        for (int32_t output = 0; output < node->traced_outputs; output++)
            *peak = fmaxf(*peak, peak_of(block->outputs[output] + start, count));
    }
}

/* Mutes a node that has given NaN or infinity, and resets it or begins to restore its state. */
OUT_OF_LINE void recover(const treadle_graph *graph, treadle_node *node) {
    node->muted_until_frame =
        graph->frame + (int64_t)(1e-3 * TREADLE_MUTE_AFTER_FAULT_MS * graph->rate_hz);
    silence(&node->block, node->block.frames);
    if (node->plugin->reset)
        node->plugin->reset(node->state);
    else
        node->unrestored_bytes = node->state_bytes;
    node->block.emitted_count = 0;
    node->block.asset_changed = 1; /* the restored state may describe an older asset */
}

/* Gives a slice of silence, and restores more of the state. The mute lasts until it is whole. */
OUT_OF_LINE void run_muted(const treadle_graph *graph, treadle_node *node, int32_t frames) {
    silence(&node->block, frames);
    if (!node->unrestored_bytes) return;
    size_t bytes = (size_t)frames * RESTORED_BYTES_PER_FRAME;
    if (bytes > node->unrestored_bytes) bytes = node->unrestored_bytes;
    node->unrestored_bytes -= bytes;
    memcpy((char *)node->state + node->unrestored_bytes,
           (const char *)node->prepared_state + node->unrestored_bytes, bytes);
    if (node->unrestored_bytes && node->muted_until_frame <= graph->frame + frames)
        node->muted_until_frame = graph->frame + frames + 1;
}

void graph_run(treadle_graph *graph, int32_t frames, reporter *reports, bool report_events) {
    const bool tracing = report_events && reports->watched;
    const simd_loops *loops = simd_loops_for(graph->simd);
    for (treadle_node *node = graph->nodes, *end = node + graph->node_count; node < end; node++) {
        treadle_block *block = &node->block;
        block->first_frame = graph->frame;
        block->frames = frames;
        block->emitted_count = 0;
        if (UNLIKELY(!node->settled)) run_parameters(node, loops, frames);
        if (UNLIKELY(graph->frame < node->muted_until_frame)) {
            run_muted(graph, node, frames);
        } else {
            if (UNLIKELY(node->source_count)) gather_events(node, reports);
            node->plugin->process(node->state, block);
            block->asset_changed = 0;
            if (UNLIKELY(!outputs_are_finite(block, loops))) {
                recover(graph, node);
                report(reports, graph, node, TREADLE_REPORT_NOT_FINITE, (treadle_event){0});
            }
            if (UNLIKELY(block->emitted_count)) report_emitted(reports, graph, node, report_events);
        }
        block->event_count = 0;
        if (UNLIKELY(tracing && node->trace)) trace(node, reports->slice_frame);
    }
    graph->frame += frames;
}
