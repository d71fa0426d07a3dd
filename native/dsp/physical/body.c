/* Lays out and tunes a body, the modal bank that contacts act on. */
#include "dsp/physical/body.h"

void body_lay_out(body *self, int32_t mode_count, double modal_mass_kg, const treadle_setup *setup,
                  arena *memory) {
    modes_lay_out(&self->bank, mode_count, setup, memory);
    self->modal_mass_kg = modal_mass_kg;
    float **arrays[] = {&self->shape, &self->mobility, &self->later_by_velocity,
                        &self->later_by_position};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        *arrays[i] = modes_array(&self->bank, memory);
}

void body_tune(body *self, int32_t index, treadle_mode mode) {
    mode.gain *= self->modal_mass_kg * self->bank.rate_hz;
    modes_tune(&self->bank, index, mode);
}
