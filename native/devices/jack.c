/* Implements the callbacks that a JACK server calls. */
#include "devices/devices.h"
#include "engine/midi/parser.h"

/* Passes this period's MIDI channel messages from the JACK port to the engine. */
static void receive_midi(treadle_jack *jack, uint32_t frames) {
    /* JACK does not say who sent a note, so losing one keyboard releases the notes of all. */
    if (jack->must_release) engine_release_notes(jack->engine);
    /* The release waits for the next period, since this one may hold the keyboard's last notes. */
    jack->must_release = __atomic_exchange_n(&jack->lost_keyboard, 0, __ATOMIC_RELAXED);
    void *buffer = jack->port_get_buffer(jack->midi_port, frames);
    for (uint32_t i = 0, count = jack->midi_event_count(buffer); i < count; i++) {
        treadle_jack_midi_event event;
        if (jack->midi_event(&event, buffer, i) || event.size < 2) continue;
        const uint32_t status = event.bytes[0], kind = status >> 4;
        const uint32_t size = kind == MIDI_PROGRAM || kind == MIDI_PRESSURE ? 2 : 3;
        if (kind < MIDI_NOTE_OFF || kind == MIDI_SYSTEM || event.size < size) continue;
        const uint32_t second = size == 3 ? event.bytes[2] & 0x7fu : 0;
        const uint32_t message = status | (event.bytes[1] & 0x7fu) << 8 | second << 16;
        if (!engine_receive_midi(jack->engine, (int32_t)event.offset, message))
            engine_lose_midi(jack->engine);
    }
}

int treadle_jack_process(uint32_t frames, void *client) {
    treadle_jack *jack = client;
    device_period period = {.mic_count = jack->mic_count,
                            .mic_stride = 1,
                            .output_stride = 1,
                            .frames = (int32_t)frames};
    for (int32_t mic = 0; mic < jack->mic_count; mic++)
        period.mics[mic] = jack->port_get_buffer(jack->mic_ports[mic], frames);
    for (int i = 0; i < TREADLE_OUTPUTS; i++)
        period.outputs[i] = jack->port_get_buffer(jack->output_ports[i], frames);
    if (__atomic_load_n(&jack->detached, __ATOMIC_ACQUIRE)) {
        for (int i = 0; i < TREADLE_OUTPUTS; i++)
            memset(period.outputs[i], 0, frames * sizeof(float));
        return 0;
    }
    if (jack->mono) {
        memset(period.outputs[TREADLE_RIGHT], 0, frames * sizeof(float));
        period.outputs[TREADLE_RIGHT] = period.outputs[TREADLE_LEFT];
    }
    receive_midi(jack, frames);
    engine_process(jack->engine, &period);
    return 0;
}

int treadle_jack_xrun(void *client) {
    engine_count_xrun(((treadle_jack *)client)->engine);
    return 0;
}

void treadle_jack_connection(uint32_t first, uint32_t second, int connected, void *client) {
    treadle_jack *jack = client;
    /* JACK 1 gives a client's own port first, and the others give the source first. */
    if (!connected && (jack->port_by_id(jack->client, first) == jack->midi_port ||
                       jack->port_by_id(jack->client, second) == jack->midi_port))
        __atomic_store_n(&jack->lost_keyboard, 1, __ATOMIC_RELAXED);
}

void treadle_jack_shutdown(void *client) {
    __atomic_store_n(&((treadle_jack *)client)->server_gone, 1, __ATOMIC_RELEASE);
}

void treadle_jack_info_shutdown(int status, const char *reason, void *client) {
    (void)status;
    (void)reason;
    treadle_jack_shutdown(client);
}

bool treadle_jack_server_gone(const treadle_jack *client) {
    return __atomic_load_n(&client->server_gone, __ATOMIC_ACQUIRE);
}

void treadle_jack_detach(treadle_jack *client) {
    __atomic_store_n(&client->detached, 1, __ATOMIC_RELEASE);
}

void treadle_jack_ignore_message(const char *message) { (void)message; }
