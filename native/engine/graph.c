#include "engine/graph.h"

#include "dsp/hints.h"
#include "dsp/simd.h"
#include "dsp/units.h"

static double control_slope(const treadle_control *control) {
    return ((double)control->target - control->start) / (double)control->ramp_frames;
}

static float control_value(const treadle_control *control, int64_t position) {
    if (position >= control->ramp_frames) return control->target;
    return (float)(control->start + control_slope(control) * (double)position);
}

/* The values of control_value, a block at a time. */
static void control_ramp(treadle_control *control, const simd_loops *loops, int32_t frames) {
    const double first = (double)(control->ramp_position + 1);
    const int64_t before_end = control->ramp_frames - control->ramp_position - 1;
    const int32_t ramping = before_end < frames ? (int32_t)before_end : frames;
    float *values = control->values;
    loops->ramp(control->start, control_slope(control), first, values, ramping);
    for (int32_t i = ramping; i < frames; i++) values[i] = control->target;
    control->ramp_position += frames;
}

/* Returns whether it moves. */
static bool control_run(treadle_control *control, const simd_loops *loops, int32_t frames) {
    if (control->signal) {
        const float minimum = control->minimum, maximum = control->maximum;
        for (int32_t i = 0; i < frames; i++)
            control->values[i] = clamp(control->signal[i], minimum, maximum);
        control->parameter->moving = 1;
    } else if (control->ramp_position < control->ramp_frames) {
        control->parameter->moving = control->ramp_position ? 1 : TREADLE_JUST_SET;
        control_ramp(control, loops, frames);
    } else if (control->parameter->moving) {
        for (int32_t i = 0; i < TREADLE_SLICE_FRAMES; i++) control->values[i] = control->target;
        control->parameter->moving = 0;
    }
    return control->parameter->moving;
}

OUT_OF_LINE void run_controls(treadle_node *node, const simd_loops *loops, int32_t frames) {
    bool moving = false;
    for (int32_t i = 0; i < node->control_count; i++)
        moving |= control_run(&node->controls[i], loops, frames);
    node->settled = !moving;
}

static const treadle_address *find(const treadle_graph *graph, int32_t address) {
    if (!graph || address >= graph->address_count || !graph->addresses[address].node) return NULL;
    return &graph->addresses[address];
}

bool graph_has_trigger(const treadle_graph *graph, int32_t address) {
    const treadle_address *found = find(graph, address);
    return found && found->is_trigger;
}

/* The rest of an inbox is for events from other nodes, and a trigger may emit several itself. */
bool graph_can_accept(const treadle_graph *graph, int32_t address) {
    const treadle_address *found = find(graph, address);
    return !found || !found->is_trigger ||
           found->node->block.event_count < TREADLE_NODE_EVENTS / 4;
}

void graph_set(treadle_graph *graph, int32_t address, float value, int64_t ramp_frames) {
    const treadle_address *found = find(graph, address);
    if (!found || !graph_can_accept(graph, address)) return;
    treadle_node *node = found->node;
    if (found->is_trigger) {
        treadle_event *event = &node->inbox[node->block.event_count++];
        *event = (treadle_event){
            .kind = TREADLE_EVENT_TRIGGER, .index = (uint16_t)found->index, .values = {value}};
        for (int32_t i = 0; i < node->control_count && i < TREADLE_TRIGGER_PARAMETERS; i++)
            event->values[1 + i] = node->controls[i].target;
        return;
    }
    treadle_control *control = &node->controls[found->index];
    control->start = control_value(control, control->ramp_position);
    control->target = clamp(value, control->minimum, control->maximum);
    if (ramp_frames == 0) control->start = control->target; /* for a ramp on this same frame */
    control->ramp_frames = ramp_frames > 1 ? ramp_frames : 1;
    control->ramp_position = 0;
    node->settled = false;
}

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
    if (USUALLY(block->output_count == 1))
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
    treadle_report message = {kind, (int32_t)(node - graph->nodes), graph->token,
                              reports->slice_frame + event.offset, event};
    if (!ring_write(&reports->queue, &message, 1)) reports->dropped++;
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

OUT_OF_LINE void recover(treadle_node *node) {
    silence(&node->block, node->block.frames);
    if (node->plugin->reset)
        node->plugin->reset(node->state);
    else
        memcpy(node->state, node->prepared_state, node->state_bytes);
    node->block.emitted_count = 0;
    node->block.asset_changed = 1; /* the restored state may describe an older asset */
}

void graph_run(treadle_graph *graph, int32_t frames, int64_t mute_frames, reporter *reports,
               bool report_events) {
    const bool tracing = report_events && reports->watched;
    const simd_loops *loops = simd_loops_for(graph->simd);
    for (treadle_node *node = graph->nodes, *end = node + graph->node_count; node < end; node++) {
        treadle_block *block = &node->block;
        block->first_frame = graph->frame;
        block->frames = frames;
        block->emitted_count = 0;
        if (SELDOM(!node->settled)) run_controls(node, loops, frames);
        if (SELDOM(graph->frame < node->muted_until_frame)) {
            silence(block, frames);
        } else {
            if (SELDOM(node->source_count)) gather_events(node, reports);
            node->proved_finite = false;
            node->plugin->process(node->state, block);
            block->asset_changed = 0;
            if (SELDOM(!node->proved_finite && !outputs_are_finite(block, loops))) {
                recover(node);
                node->muted_until_frame = graph->frame + mute_frames;
                report(reports, graph, node, TREADLE_REPORT_NOT_FINITE, (treadle_event){0});
            }
            if (SELDOM(block->emitted_count)) report_emitted(reports, graph, node, report_events);
        }
        block->event_count = 0;
        if (SELDOM(tracing && node->trace)) trace(node, reports->slice_frame);
    }
    graph->frame += frames;
}
