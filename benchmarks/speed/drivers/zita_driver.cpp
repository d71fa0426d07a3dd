// Runs zita-convolver for ../reverb.py. That library is under the GPL, so nothing else links it.
// zita_driver INPUT OUTPUT RESPONSE OPTIONS MAX_PARTITION, all in stereo.
#include <zita-convolver.h>

#include <cstdlib>

#include "driver.h"

int main(int count, char **arguments) {
    if (count != 6) return 2;
    std::vector<float> response = read_floats(arguments[3]);
    const int response_frames = response.size() / 2;
    Convproc convolver;
    convolver.set_options(atoi(arguments[4]));
    const int max_frames = atoi(arguments[5]);
    if (convolver.configure(2, 2, response_frames, BLOCK_FRAMES, BLOCK_FRAMES, max_frames, 0))
        return 1;
    for (int side = 0; side < 2; side++)
        if (convolver.impdata_create(side, side, 2, &response[side], 0, response_frames)) return 1;
    if (convolver.start_process(0, SCHED_OTHER)) return 1;
    const timespec for_its_threads = {0, 100000000};
    nanosleep(&for_its_threads, nullptr);

    run_blocks(arguments, 2, [&](float *block) {
        for (int i = 0; i < 2 * BLOCK_FRAMES; i++) convolver.inpdata(i % 2)[i / 2] = block[i];
        convolver.process(true);
        for (int i = 0; i < 2 * BLOCK_FRAMES; i++) block[i] = convolver.outdata(i % 2)[i / 2];
    });
    convolver.stop_process();
    convolver.cleanup();
}
