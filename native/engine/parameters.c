#include "engine/parameters.h"

#include <math.h>

#include "dsp/units.h"

static double slope(const treadle_parameter_state *self) {
    return ((double)self->target - self->start) / (double)self->ramp_frames;
}

/* Returns how far the ramp has come. */
static float ramped_value(const treadle_parameter_state *self) {
    if (self->ramp_position >= self->ramp_frames) return self->target;
    return (float)(self->start + slope(self) * (double)self->ramp_position);
}

double parameter_to_portable(const treadle_parameter_state *self, double value) {
    return self->choice_ids ? self->choice_ids[(int32_t)value] : value;
}

bool parameter_from_portable(const treadle_parameter_state *self, double *value) {
    if (self->signal) return false;
    if (!self->choice_ids) {
        *value = fmin(fmax(*value, self->minimum), self->maximum);
        return true;
    }
    for (int32_t index = 0; index <= (int32_t)self->maximum; index++)
        if (self->choice_ids[index] == (int32_t)*value) {
            *value = index;
            return true;
        }
    return false;
}

void parameter_set(treadle_parameter_state *self, double value, int64_t ramp_frames) {
    __atomic_store(&self->value, &value, __ATOMIC_RELAXED);
    self->start = ramped_value(self);
    self->target = (float)value;
    if (ramp_frames == 0) self->start = self->target; /* for a ramp on this same frame */
    self->ramp_frames = ramp_frames > 1 ? ramp_frames : 1;
    self->ramp_position = 0;
}

void parameter_continue(treadle_parameter_state *self, const treadle_parameter_state *old,
                        double value, double ceiling, double rate_ratio) {
    const int64_t left = old->ramp_frames - old->ramp_position;
    if (left > 1 && !self->choice_ids) {
        parameter_set(self, value, llrint((double)left * rate_ratio));
        self->start = (float)fmax(fmin(ramped_value(old), fmin(ceiling, self->maximum)),
                                  self->minimum);
    } else if (value != self->value) {
        parameter_set(self, value, 0);
    }
}

static void run_ramp(treadle_parameter_state *self, const simd_loops *loops, int32_t frames) {
    const double first = (double)(self->ramp_position + 1);
    const int64_t before_end = self->ramp_frames - self->ramp_position - 1;
    const int32_t ramping = before_end < frames ? (int32_t)before_end : frames;
    float *values = self->values;
    loops->ramp(self->start, slope(self), first, values, ramping);
    for (int32_t i = ramping; i < frames; i++) values[i] = self->target;
    self->ramp_position += frames;
}

bool parameter_run(treadle_parameter_state *self, const simd_loops *loops, int32_t frames) {
    if (self->signal) {
        const float minimum = (float)self->minimum, maximum = (float)self->maximum;
        for (int32_t i = 0; i < frames; i++)
            self->values[i] = clamp(self->signal[i], minimum, maximum);
        self->parameter->moving = 1;
    } else if (self->ramp_position < self->ramp_frames) {
        self->parameter->moving = self->ramp_position ? 1 : TREADLE_JUST_SET;
        run_ramp(self, loops, frames);
    } else if (self->parameter->moving) {
        for (int32_t i = 0; i < TREADLE_SLICE_FRAMES; i++) self->values[i] = self->target;
        self->parameter->moving = 0;
    }
    return self->parameter->moving;
}
