#include "dsp/body.h"

void body_lay_out(body *self, int32_t mode_count, double modal_mass_kg, const treadle_setup *setup,
                  arena *memory) {
    modes_lay_out(&self->bank, mode_count, setup, memory);
    self->modal_mass_kg = modal_mass_kg;
    self->shape = ARENA_ARRAY(memory, float, self->bank.count);
    self->mobility = ARENA_ARRAY(memory, float, self->bank.count);
}

void body_tune(body *self, int32_t index, treadle_mode mode) {
    mode.gain *= self->modal_mass_kg * self->bank.rate_hz;
    modes_tune(&self->bank, index, mode);
}

void body_touch(body *self) {
    const modes *bank = &self->bank;
    const float per_newton = (float)(1.0 / (self->modal_mass_kg * bank->rate_hz * bank->rate_hz));
    float compliance = 0.0f, motion = 0.0f;
    for (int32_t i = 0; i < bank->count; i++) {
        /* (1 + retention) / 2 makes the bank a centred scheme, whose energy cannot grow. */
        self->mobility[i] = self->shape[i] * per_newton * 0.5f * (1.0f + bank->retention[i]);
        compliance += self->shape[i] * self->mobility[i];
        motion += self->shape[i] * (bank->retention[i] * bank->velocity[i] -
                                    bank->stiffness[i] * bank->position[i]);
    }
    self->compliance = compliance;
    self->free_motion = motion;
}
