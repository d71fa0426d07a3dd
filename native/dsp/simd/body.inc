/* Implements the loops over the modes of a body that something touches. loops.inc includes it. */

/* Computes the compliance and the free motion of the body's contact spot for the next two
 * frames. */
TARGET static void touch_body(body *self) {
    const modes *bank = &self->bank;
    const float per_newton = (float)(1.0 / (self->modal_mass_kg * bank->rate_hz * bank->rate_hz));
    vector compliance = {0}, later_compliance = {0}, motion = {0}, later_motion = {0};
    for (int32_t k = 0; k < bank->count / LANES; k++) {
        const vector retention = VECTORS(bank->retention)[k];
        const vector stiffness = VECTORS(bank->stiffness)[k], shape = VECTORS(self->shape)[k];
        const vector position = VECTORS(bank->position)[k], velocity = VECTORS(bank->velocity)[k];
        /* (1 + retention) / 2 makes the bank a centred scheme, whose energy cannot grow. */
        const vector mobility = shape * per_newton * 0.5f * (1.0f + retention);
        const vector carried = shape * (retention - stiffness);
        const vector by_velocity = carried * retention, by_position = (shape + carried) * stiffness;
        VECTORS(self->mobility)[k] = mobility;
        VECTORS(self->later_by_velocity)[k] = by_velocity;
        VECTORS(self->later_by_position)[k] = by_position;
        compliance += shape * mobility;
        later_compliance += carried * mobility;
        motion += shape * (retention * velocity - stiffness * position);
        later_motion += by_velocity * velocity - by_position * position;
    }
    self->compliance = sum_lanes(compliance);
    self->later_compliance = sum_lanes(later_compliance);
    self->free_motion = sum_lanes(motion);
    self->later_motion = sum_lanes(later_motion);
}

/* Advances the body's modes by one frame under a force, and returns the sample of sound. */
TARGET static float advance_body(body *self, float force_n) {
    const modes *bank = &self->bank;
    /* Loads limit this loop, and `restrict` would let the compiler load each position twice. */
    vector *positions = VECTORS(bank->position), *speeds = VECTORS(bank->velocity);
    const vector *retention = VECTORS(bank->retention), *stiffness = VECTORS(bank->stiffness);
    const vector *gain = VECTORS(bank->gain), *mobility = VECTORS(self->mobility);
    const vector *by_velocity = VECTORS(self->later_by_velocity);
    const vector *by_position = VECTORS(self->later_by_position);
    /* Each vector of a stride has separate sums, so that none waits on the one before. */
    enum { STRIDE = SIMD_MAX_LANES / LANES };
    vector heard[STRIDE] = {0}, coasting[STRIDE] = {0}, returning[STRIDE] = {0};
    for (int32_t first = 0, count = bank->count / LANES; first < count; first += STRIDE) {
        UNROLLED for (int part = 0; part < STRIDE; part++) {
            const int32_t k = first + part;
            const vector before = positions[k];
            const vector velocity =
                retention[k] * speeds[k] - stiffness[k] * before + mobility[k] * force_n;
            speeds[k] = velocity;
            const vector position = before + velocity;
            positions[k] = position;
            heard[part] += gain[k] * position;
            coasting[part] += by_velocity[k] * velocity;
            returning[part] += by_position[k] * position;
        }
    }
    vector sound = heard[0], motion = coasting[0] - returning[0];
    UNROLLED for (int part = 1; part < STRIDE; part++) {
        sound += heard[part];
        motion += coasting[part] - returning[part];
    }
    self->later_motion = sum_lanes(motion);
    return sum_lanes(sound);
}
