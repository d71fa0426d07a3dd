// Runs the mono class that Faust wrote to FAUST_CLASS: faust_driver INPUT OUTPUT ENTRIES.
// Its entries are named 0, 1, ... Each set of their values makes an instance, and all are summed.
#include <faust/dsp/dsp.h>
#include <faust/gui/DecoratorUI.h>
#include <faust/gui/meta.h>

#include <algorithm>
#include <cstdlib>
#include <list>

#include FAUST_CLASS
#include "driver.h"

// Sets each numeric entry of a Faust instance from an array, and counts the entries.
struct EntrySetter : GenericUI {
    const float *values = nullptr;
    size_t count = 0;

    void addNumEntry(const char *name, float *entry, float, float, float, float) override {
        *entry = values[atoi(name)];
        count++;
    }
};

int main(int count, char **arguments) {
    if (count != 4) return 2;
    const std::vector<float> values = read_floats(arguments[3]);
    std::list<mydsp> instances;
    for (EntrySetter setter; setter.count < values.size();) {
        setter.values = &values[setter.count];
        instances.emplace_back().init(48000);
        instances.back().buildUserInterface(&setter);
    }
    run_blocks(arguments, 1, [&](float *block) {
        float sum[BLOCK_FRAMES] = {0}, part[BLOCK_FRAMES], *output = part;
        for (mydsp &instance : instances) {
            instance.compute(BLOCK_FRAMES, &block, &output);
            for (int i = 0; i < BLOCK_FRAMES; i++) sum[i] += part[i];
        }
        std::copy_n(sum, BLOCK_FRAMES, block);
    });
}
