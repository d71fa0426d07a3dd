#include "devices/devices.h"

int treadle_jack_process(uint32_t frames, void *client) {
    const treadle_jack *jack = client;
    device_period period = {.mic_count = jack->mic_count,
                            .mic_stride = 1,
                            .output_stride = 1,
                            .frames = (int32_t)frames};
    for (int32_t mic = 0; mic < jack->mic_count; mic++)
        period.mics[mic] = jack->port_get_buffer(jack->mic_ports[mic], frames);
    for (int i = 0; i < TREADLE_OUTPUTS; i++)
        period.outputs[i] = jack->port_get_buffer(jack->output_ports[i], frames);
    if (jack->mono) {
        memset(period.outputs[TREADLE_RIGHT], 0, frames * sizeof(float));
        period.outputs[TREADLE_RIGHT] = period.outputs[TREADLE_LEFT];
    }
    engine_process(jack->engine, &period);
    return 0;
}

int treadle_jack_xrun(void *client) {
    engine_count_xrun(((treadle_jack *)client)->engine);
    return 0;
}

void treadle_jack_shutdown(int status, const char *reason, void *client) {
    (void)status;
    (void)reason;
    __atomic_store_n(&((treadle_jack *)client)->server_gone, 1, __ATOMIC_RELEASE);
}

bool treadle_jack_server_gone(const treadle_jack *client) {
    return __atomic_load_n(&client->server_gone, __ATOMIC_ACQUIRE);
}

void treadle_jack_ignore_message(const char *message) { (void)message; }
