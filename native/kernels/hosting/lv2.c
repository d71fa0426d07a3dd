/* The LV2 kernel: calls a plugin's `run`, with parameters on its control ports and notes on its
 * MIDI port. */
#include "kernels/hosting/lv2.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "dsp/units.h"

/* A control port holds one value for a whole run, so changes wait for this grid of the sample
 * counter, and a run is cut there only if one has come. */
enum { CONTROL_FRAMES = 32, KEYS = 128, NOTES = 16 * KEYS };
enum { NOTE_OFF = 0x80, NOTE_ON = 0x90, PROGRAM = 0xc0, PRESSURE = 0xd0, SYSTEM = 0xf0 };
/* An atom's size leaves out its own size and type. */
enum { ATOM_HEADER_BYTES = 8 };

/* Mirrors the header of an LV2 atom sequence. */
typedef struct sequence {
    uint32_t size, type;
    uint32_t unit, padding;
} sequence;

/* Mirrors one MIDI event in an LV2 atom sequence, with its padding. */
typedef struct midi_atom {
    int64_t frame;
    uint32_t size, type;
    uint8_t bytes[8];
} midi_atom;

/* Holds the kernel's state: the plugin's instances, and the notes that are down. */
typedef struct lv2 {
    treadle_lv2_group *group;
    bool down[NOTES]; /* as far as the plugin has been told */
} lv2;

/* Converts a parameter's value to what its control port takes: a choice's value, or a number in
 * range. */
static float port_value(const treadle_lv2_control *control, float parameter) {
    if (control->choices) return control->choices[lrintf(parameter)];
    const float value = control->whole ? roundf(parameter) : parameter;
    return clamp(value, control->minimum, control->maximum);
}

int32_t treadle_lv2_is_halted(const treadle_lv2_group *group) {
    return __atomic_load_n(&group->halted, __ATOMIC_ACQUIRE);
}

void treadle_lv2_start(treadle_lv2_group *group) {
    for (int32_t i = 0; i < group->instance_count; i++) {
        treadle_lv2_instance *instance = &group->instances[i];
        if (instance->descriptor->activate) instance->descriptor->activate(instance->handle);
        instance->active = 1;
    }
    __atomic_store_n(&group->halted, 0, __ATOMIC_RELEASE);
}

static size_t state_bytes(const treadle_setup *setup) {
    (void)setup;
    return sizeof(lv2);
}

/* Sets the control ports and then activates the instances, since some plugins read the ports
 * then. */
static void prepare(void *state, const treadle_setup *setup) {
    treadle_lv2_group *group = ((lv2 *)state)->group = (treadle_lv2_group *)setup->config;
    for (int32_t i = 0; i < group->control_count; i++)
        group->controls[i].value = port_value(&group->controls[i], setup->parameters[i]);
    treadle_lv2_start(group);
}

/* Halts the instances after a fault. LV2 has no reset that is safe on this thread, so Python makes
 * new instances. */
static void reset(void *state) {
    lv2 *self = state;
    memset(self->down, 0, sizeof self->down);
    __atomic_store_n(&self->group->halted, 1, __ATOMIC_RELEASE);
}

/* Empties an instance's atom ports before a run. */
static void clear_atom_ports(const treadle_lv2_group *group, treadle_lv2_instance *instance) {
    for (int32_t i = 0; i < group->atom_port_count; i++) {
        const treadle_lv2_atom_port *port = &instance->atom_ports[i];
        /* An input is an empty sequence, and an output says how much room it has. */
        const uint32_t bytes = port->is_input ? sizeof(sequence) : port->capacity_bytes;
        const uint32_t type = port->is_input ? instance->sequence_type : instance->chunk_type;
        *(sequence *)port->buffer = (sequence){.size = bytes - ATOM_HEADER_BYTES, .type = type};
    }
}

/* Appends a MIDI message to every MIDI input of every instance, unless that port is full. */
static void send_midi(lv2 *self, int32_t frame, uint8_t status, uint8_t first, uint8_t second) {
    const int kind = status & 0xf0, channel = status & 0x0f;
    if (kind == NOTE_OFF || kind == NOTE_ON)
        self->down[KEYS * channel + first % KEYS] = kind == NOTE_ON && second;
    const uint32_t size = kind == PROGRAM || kind == PRESSURE ? 2 : 3;
    for (int32_t i = 0; i < self->group->instance_count; i++) {
        const treadle_lv2_instance *instance = &self->group->instances[i];
        for (int32_t j = 0; j < self->group->atom_port_count; j++) {
            const treadle_lv2_atom_port *port = &instance->atom_ports[j];
            sequence *events = port->buffer;
            const size_t used_bytes = ATOM_HEADER_BYTES + (size_t)events->size;
            if (!port->takes_midi || used_bytes + sizeof(midi_atom) > port->capacity_bytes)
                continue;
            const midi_atom atom = {frame, size, instance->midi_type, {status, first, second}};
            memcpy((char *)port->buffer + used_bytes, &atom, sizeof atom);
            events->size += sizeof atom;
        }
    }
}

/* Sends a note-off, if the plugin has been told that the note is down. */
static void release(lv2 *self, int32_t frame, int32_t note) {
    if (note < NOTES && self->down[note])
        send_midi(self, frame, (uint8_t)(NOTE_OFF | note / KEYS), (uint8_t)(note % KEYS), 0);
}

/* Passes an event to the plugin as MIDI. The plugin gets MIDI as it came, and a note-off for each
 * note that ended in another way. */
static void forward_event(lv2 *self, const treadle_event *event, int32_t frame) {
    const float *bytes = event->values;
    if (event->kind == TREADLE_EVENT_MIDI && bytes[0] >= NOTE_OFF && bytes[0] < SYSTEM)
        send_midi(self, frame, (uint8_t)bytes[0], (uint8_t)bytes[1], (uint8_t)bytes[2]);
    else if (event->kind == TREADLE_EVENT_NOTE_OFF)
        release(self, frame, event->index);
    else if (event->kind == TREADLE_EVENT_SOUND_OFF)
        for (int32_t key = 0; key < KEYS; key++) release(self, frame, KEYS * event->index + key);
}

/* Runs every instance on the frames from `start` to `end`, with the events that fall there. */
static void run(lv2 *self, treadle_block *block, int32_t start, int32_t end) {
    const treadle_lv2_group *group = self->group;
    const size_t size = (size_t)(end - start) * sizeof(float);
    for (int32_t i = 0; i < group->instance_count; i++)
        clear_atom_ports(group, &group->instances[i]);
    for (int32_t i = 0; i < block->event_count; i++)
        if (block->events[i].offset >= start && block->events[i].offset < end)
            forward_event(self, &block->events[i], block->events[i].offset - start);
    for (int32_t i = 0; i < group->instance_count; i++) {
        treadle_lv2_instance *instance = &group->instances[i];
        for (int32_t j = 0; j < group->input_count; j++)
            memcpy(instance->inputs[j], block->inputs[i * group->input_count + j] + start, size);
        instance->descriptor->run(instance->handle, (uint32_t)(end - start));
        if (!group->live) treadle_lv2_work(instance);
        lv2_deliver_work(instance);
        for (int32_t j = 0; j < group->output_count; j++)
            memcpy(block->outputs[i * group->output_count + j] + start, instance->outputs[j], size);
    }
}

static void process(void *state, treadle_block *block) {
    lv2 *self = state;
    treadle_lv2_group *group = self->group;
    if (treadle_lv2_is_halted(group)) {
        for (int32_t i = 0; i < block->output_count; i++)
            memset(block->outputs[i], 0, (size_t)block->frames * sizeof(float));
        return;
    }
    int32_t start = 0;
    const int32_t first_on_grid = (int32_t)(-block->first_frame & (CONTROL_FRAMES - 1));
    for (int32_t frame = first_on_grid; frame < block->frames; frame += CONTROL_FRAMES)
        for (int32_t i = 0; i < group->control_count; i++) {
            const float value = port_value(&group->controls[i], block->parameters[i].values[frame]);
            if (value == group->controls[i].value) continue;
            if (frame > start) run(self, block, start, frame);
            start = frame;
            group->controls[i].value = value;
        }
    run(self, block, start, block->frames);
}

/* Each node takes a copy and fills in its own parameter names. */
const treadle_plugin treadle_lv2 = {
    TREADLE_ABI_VERSION, NULL, NULL, state_bytes, prepare, reset, process};
