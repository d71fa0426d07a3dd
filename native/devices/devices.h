/* Declares the callbacks through which PortAudio, JACK, an offline render or the system's clock
 * runs the engine. Neither library is needed to build them. */
#ifndef TREADLE_DEVICES_H
#define TREADLE_DEVICES_H

#include "engine/engine.h"

/* python: begin */
/* Maps the channels of interleaved float frames, from PortAudio or from a file, to the engine's
 * microphones and outputs. Channel -1 means that there is none. */
typedef struct treadle_interleaved {
    treadle_engine *engine;
    int32_t input_channels, output_channels, mic_count;
    int32_t mic_channel[TREADLE_MAX_MICS];
    int32_t output_channel[TREADLE_OUTPUTS];
} treadle_interleaved;

/* [audio] Runs the engine for one PortAudio period. It is a PaStreamCallback whose user data is a
 * treadle_interleaved. */
int treadle_portaudio_callback(const void *input, void *output, unsigned long frames,
                               const void *times, unsigned long status_flags, void *device);
/* [audio] Runs the engine over whole interleaved arrays, in periods of block_frames. With no
 * frames, the engine only executes its queued commands. */
void treadle_run_offline(const treadle_interleaved *device, const float *input, float *output,
                         int64_t frames, int32_t block_frames);

/* Holds the state of a backend with no device. The system's clock paces its periods, and their
 * sound reaches only the engine's output tap. */
typedef struct treadle_clock {
    treadle_engine *engine;
    double rate_hz;
    int32_t period_frames;
    int32_t stopping;
} treadle_clock;

/* [audio] Runs the engine in real time until another thread calls treadle_clock_stop. */
void treadle_clock_run(treadle_clock *clock);
/* [any thread] Makes treadle_clock_run return after its current period. */
void treadle_clock_stop(treadle_clock *clock);

/* Holds one MIDI message, laid out as JACK's jack_midi_event_t. */
typedef struct treadle_jack_midi_event {
    uint32_t offset;
    size_t size;
    const unsigned char *bytes;
} treadle_jack_midi_event;

/* Holds what the JACK callbacks need: the engine, the ports, and pointers to libjack's
 * functions. */
typedef struct treadle_jack {
    treadle_engine *engine;
    void *(*port_get_buffer)(void *port, uint32_t frames);
    uint32_t (*midi_event_count)(void *buffer);
    int (*midi_event)(treadle_jack_midi_event *event, void *buffer, uint32_t index);
    void *(*port_by_id)(void *client, uint32_t id);
    void *client, *midi_port;
    int32_t lost_keyboard; /* set by treadle_jack_connection, and cleared in the next period */
    int32_t must_release;
    int32_t mic_count;
    void *mic_ports[TREADLE_MAX_MICS];
    void *output_ports[TREADLE_OUTPUTS];
    int32_t mono;        /* the left port carries both ears */
    int32_t server_gone; /* read it through treadle_jack_server_gone */
    int32_t detached; /* set by treadle_jack_detach */
} treadle_jack;

/* [audio] Runs the engine for one JACK period, on the ports' audio and MIDI. It is the process
 * callback, and `client` is a treadle_jack. */
int treadle_jack_process(uint32_t frames, void *client);
/* [JACK's threads] Counts an xrun. This callback and those below are in C, so that a busy
 * interpreter never holds up the server. */
int treadle_jack_xrun(void *client);
/* [JACK's threads] Notes that a keyboard has been disconnected. The audio thread cannot count the
 * connections itself, because PipeWire takes a lock for that. */
void treadle_jack_connection(uint32_t first, uint32_t second, int connected, void *client);
/* [JACK's threads] Each records that the server has shut down. JACK calls the second, and some
 * versions of PipeWire only the first. */
void treadle_jack_shutdown(void *client);
void treadle_jack_info_shutdown(int status, const char *reason, void *client);
/* [JACK's threads] Discards one of libjack's messages, which it would otherwise print. */
void treadle_jack_ignore_message(const char *message);
/* [control] Returns whether the JACK server has shut down. */
bool treadle_jack_server_gone(const treadle_jack *client);
/* [control] Detaches the client from the engine: later periods are silent and do not touch it. */
void treadle_jack_detach(treadle_jack *client);
/* python: end */

#endif
