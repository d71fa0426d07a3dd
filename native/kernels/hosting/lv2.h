/* Runs LV2 plugins that Python has loaded through lilv. The few structs of the LV2 ABI that this
 * takes are declared here, so that the build needs no LV2 headers. */
#ifndef TREADLE_LV2_H
#define TREADLE_LV2_H

#include "treadle_plugin.h"

/* python: begin */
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

typedef struct treadle_lv2_feature {
    const char *uri;
    void *data;
} treadle_lv2_feature;

/* What the host offers to one instance: URIDs, options, a log and a worker. */
typedef struct treadle_lv2_services treadle_lv2_services;

typedef struct treadle_lv2_control {
    float value; /* the port itself */
    float minimum, maximum;
    int32_t whole;
    const float *choices; /* if set, the parameter is an index into these */
} treadle_lv2_control;

typedef struct treadle_lv2_atom_port {
    void *buffer;
    uint32_t capacity_bytes;
    int32_t is_input, takes_midi;
} treadle_lv2_atom_port;

typedef struct treadle_lv2_instance {
    const treadle_lv2_descriptor *descriptor;
    void *handle;
    treadle_lv2_services *services;
    float **inputs, **outputs;
    treadle_lv2_atom_port *atom_ports;
    uint32_t sequence_type, chunk_type, midi_type;
    int32_t active;
} treadle_lv2_instance;

/* Instances of one plugin side by side, each on its own channels. The port counts are of one. */
typedef struct treadle_lv2_rack {
    treadle_lv2_instance *instances;
    treadle_lv2_control *controls;
    int32_t instance_count, control_count, input_count, output_count, atom_port_count;
    int32_t live;
    int32_t halted; /* atomic; while it is set, the audio thread leaves the instances alone */
} treadle_lv2_rack;

/* [control] Activates the instances and hands them to the audio thread. */
void treadle_lv2_start(treadle_lv2_rack *rack);
int32_t treadle_lv2_is_halted(const treadle_lv2_rack *rack);

size_t treadle_lv2_services_bytes(void);
/* [control] Fills zeroed memory. Gives the features, ending in NULL; the first is the URID map. */
const treadle_lv2_feature *const *treadle_lv2_offer(treadle_lv2_services *services, float rate_hz,
                                                    int32_t max_frames, int32_t sequence_bytes,
                                                    int32_t prints_log);
/* [any thread] 0 if there is no room. */
uint32_t treadle_lv2_urid(treadle_lv2_services *services, const char *uri);
/* [control] Once the plugin is instantiated. */
void treadle_lv2_find_worker(treadle_lv2_instance *instance);
/* [control; offline, audio] Does the work that the plugin has asked for. */
void treadle_lv2_work(treadle_lv2_instance *instance);
/* python: end */

/* [audio] After each run: hands finished work back to the plugin. */
void lv2_deliver_work(treadle_lv2_instance *instance);

#endif
