// Runs zita-convolver for benchmarks/reverb.py. It is under the GPL, so nothing else links it.
// zita_driver INPUT RESPONSE OUTPUT OPTIONS LARGEST_PARTITION: the files hold raw stereo floats.
// Prints the CPU seconds that all its threads spent on the input.
#include <zita-convolver.h>

#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <fstream>
#include <vector>

constexpr int BLOCK_FRAMES = 64;

static std::vector<float> read_floats(const char *path) {
    std::ifstream file(path, std::ios::binary | std::ios::ate);
    std::vector<float> values(file.tellg() / sizeof(float));
    file.seekg(0).read(reinterpret_cast<char *>(values.data()), values.size() * sizeof(float));
    return values;
}

static double cpu_s() {
    timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

int main(int count, char **arguments) {
    if (count != 6) return 2;
    std::vector<float> samples = read_floats(arguments[1]), response = read_floats(arguments[2]);
    const int response_frames = response.size() / 2;
    Convproc convolver;
    convolver.set_options(atoi(arguments[4]));
    const int largest = atoi(arguments[5]);
    if (convolver.configure(2, 2, response_frames, BLOCK_FRAMES, BLOCK_FRAMES, largest, 0))
        return 1;
    for (int side = 0; side < 2; side++)
        if (convolver.impdata_create(side, side, 2, &response[side], 0, response_frames)) return 1;
    if (convolver.start_process(0, SCHED_OTHER)) return 1;
    const timespec for_its_threads = {0, 100000000};
    nanosleep(&for_its_threads, nullptr);

    const double started_s = cpu_s();
    for (size_t start = 0; start + 2 * BLOCK_FRAMES <= samples.size(); start += 2 * BLOCK_FRAMES) {
        float *block = &samples[start];
        for (int i = 0; i < 2 * BLOCK_FRAMES; i++) convolver.inpdata(i % 2)[i / 2] = block[i];
        convolver.process(true);
        for (int i = 0; i < 2 * BLOCK_FRAMES; i++) block[i] = convolver.outdata(i % 2)[i / 2];
    }
    printf("%.6f\n", cpu_s() - started_s);

    convolver.stop_process();
    convolver.cleanup();
    std::ofstream(arguments[3], std::ios::binary)
        .write(reinterpret_cast<char *>(samples.data()), samples.size() * sizeof(float));
}
