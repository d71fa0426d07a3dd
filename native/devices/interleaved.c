/* Runs the engine on interleaved frames, for PortAudio and for offline rendering. */
#include "devices/devices.h"

/* The xrun flags are paInputUnderflow, paInputOverflow, paOutputUnderflow and paOutputOverflow. */
enum { PORTAUDIO_XRUN_FLAGS = 0xf, PORTAUDIO_CONTINUE = 0 };

/* Runs the engine for one period of interleaved frames. Unused output channels are silent. */
static void run_period(const treadle_interleaved *device, const float *input, float *output,
                       int32_t frames) {
    device_period period = {.mic_count = device->mic_count,
                            .mic_stride = device->input_channels,
                            .output_stride = device->output_channels,
                            .frames = frames};
    for (int32_t mic = 0; input && mic < device->mic_count; mic++)
        if (device->mic_channel[mic] >= 0) period.mics[mic] = input + device->mic_channel[mic];
    for (int i = 0; i < TREADLE_OUTPUTS; i++)
        if (device->output_channel[i] >= 0) period.outputs[i] = output + device->output_channel[i];
    memset(output, 0, (size_t)frames * (size_t)device->output_channels * sizeof(float));
    engine_process(device->engine, &period);
}

int treadle_portaudio_callback(const void *input, void *output, unsigned long frames,
                               const void *times, unsigned long status_flags, void *device) {
    const treadle_interleaved *layout = device;
    (void)times;
    if (status_flags & PORTAUDIO_XRUN_FLAGS) engine_count_xrun(layout->engine);
    run_period(layout, input, output, (int32_t)frames);
    return PORTAUDIO_CONTINUE;
}

void treadle_run_offline(const treadle_interleaved *device, const float *input, float *output,
                         int64_t frames, int32_t block_frames) {
    int64_t start = 0;
    do {
        int32_t count = frames - start < block_frames ? (int32_t)(frames - start) : block_frames;
        run_period(device, input ? input + start * device->input_channels : NULL,
                   output + start * device->output_channels, count);
        start += count;
    } while (start < frames);
}
