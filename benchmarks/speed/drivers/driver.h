// Holds what the peers' drivers share. Each is run as PROGRAM INPUT OUTPUT ..., on raw floats.
#include <cstdio>
#include <ctime>
#include <fstream>
#include <vector>

constexpr int BLOCK_FRAMES = 64;

// Reads a whole file of raw floats.
static std::vector<float> read_floats(const char *path) {
    std::ifstream file(path, std::ios::binary | std::ios::ate);
    std::vector<float> values(file.tellg() / sizeof(float));
    file.seekg(0).read(reinterpret_cast<char *>(values.data()), values.size() * sizeof(float));
    return values;
}

// Returns the CPU seconds that all threads of this process have used.
static double cpu_s() {
    timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

// Calls `process` on each interleaved block of the input, in place, and writes the output file.
// Prints the CPU seconds of all threads.
template <typename Process> void run_blocks(char **arguments, size_t channels, Process process) {
    std::vector<float> samples = read_floats(arguments[1]);
    const size_t block = channels * BLOCK_FRAMES;
    const double started_s = cpu_s();
    for (size_t start = 0; start + block <= samples.size(); start += block)
        process(&samples[start]);
    printf("%.6f\n", cpu_s() - started_s);
    std::ofstream(arguments[2], std::ios::binary)
        .write(reinterpret_cast<char *>(samples.data()), samples.size() * sizeof(float));
}
