/* Runs LV2 plugins that Python has loaded through lilv. The few structs of the LV2 ABI that this
 * takes are declared here, so that the build needs no LV2 headers. */
#ifndef TREADLE_LV2_H
#define TREADLE_LV2_H

#include "treadle_plugin.h"

/* python: begin */
/* Mirrors LV2_Descriptor, the table of a plugin's functions. */
typedef struct treadle_lv2_descriptor {
    const char *uri;
    void *instantiate;
    void (*connect_port)(void *handle, uint32_t port, void *data);
    void (*activate)(void *handle);
    void (*run)(void *handle, uint32_t frames);
    void (*deactivate)(void *handle);
    void *cleanup;
    const void *(*extension_data)(const char *uri);
} treadle_lv2_descriptor;

/* Mirrors LV2_Feature, one service that a host offers to a plugin. */
typedef struct treadle_lv2_feature {
    const char *uri;
    void *data;
} treadle_lv2_feature;

/* Holds what the host offers to one instance: URIDs, options, a log and a worker. */
typedef struct treadle_lv2_services treadle_lv2_services;

/* Holds the value of one input control port, and how a parameter maps to it. */
typedef struct treadle_lv2_control {
    float value; /* the port itself */
    float minimum, maximum;
    int32_t whole;
    const float *choices; /* if set, the parameter is an index into these */
} treadle_lv2_control;

/* Describes the buffer of a port that carries events. */
typedef struct treadle_lv2_atom_port {
    void *buffer;
    uint32_t capacity_bytes;
    int32_t is_input, takes_midi;
} treadle_lv2_atom_port;

/* Holds one instance of a plugin, and the buffers that its ports are connected to. */
typedef struct treadle_lv2_instance {
    const treadle_lv2_descriptor *descriptor;
    void *handle;
    treadle_lv2_services *services;
    float **inputs, **outputs;
    treadle_lv2_atom_port *atom_ports;
    uint32_t sequence_type, chunk_type, midi_type;
    int32_t active;
} treadle_lv2_instance;

/* Holds instances of one plugin that run side by side, each on its own channels. The port counts
 * are those of one instance. */
typedef struct treadle_lv2_group {
    treadle_lv2_instance *instances;
    treadle_lv2_control *controls;
    int32_t instance_count, control_count, input_count, output_count, atom_port_count;
    int32_t live;
    int32_t halted; /* atomic; while it is set, the audio thread leaves the instances alone */
} treadle_lv2_group;

/* [control] Activates the instances and hands them to the audio thread. */
void treadle_lv2_start(treadle_lv2_group *group);
/* [any thread] Returns whether a fault has stopped the instances. */
int32_t treadle_lv2_is_halted(const treadle_lv2_group *group);

/* Returns the size of a treadle_lv2_services. */
size_t treadle_lv2_services_bytes(void);
/* [control] Sets up the host's services in zeroed memory. Returns the list of features, which ends
 * in NULL and begins with the URID map. */
const treadle_lv2_feature *const *treadle_lv2_setup(treadle_lv2_services *services, float rate_hz,
                                                    int32_t max_frames, int32_t sequence_bytes,
                                                    int32_t prints_log);
/* [any thread] Returns the number that stands for a URI, or 0 if there is no room for a new one. */
uint32_t treadle_lv2_urid(treadle_lv2_services *services, const char *uri);
/* [control] Looks up the plugin's worker interface. Call it once the plugin is instantiated. */
void treadle_lv2_find_worker(treadle_lv2_instance *instance);
/* [control; offline, audio] Does the work that the plugin has asked for. */
void treadle_lv2_work(treadle_lv2_instance *instance);
/* python: end */

/* [audio] Hands finished work back to the plugin. Call it after each run. */
void lv2_deliver_work(treadle_lv2_instance *instance);

#endif
