/* The Scrape kernel: friction whose normal force comes from a light tip that rides, and hops, over
 * a rough track. */
#include "dsp/physical/striker.h"
#include "kernels/contact/slider.h"
#include "kernels/contact/track.h"

SLIDER_PARAMETERS(ROUGHNESS_M, BUMP_SPACING_M, GRIT, MASS_KG, CONTACT_MS);

static const double TIP_DISSIPATION_S_PER_M = 8.0;
static const float FULL_NOISE_MPS = 1.0f;
/* Dry, hard surfaces. With no fall from static to dynamic friction, they do not sing. */
static const friction SURFACES = {.stiffness_n_per_m = 1e8,
                                  .static_coefficient = 0.5,
                                  .dynamic_coefficient = 0.5,
                                  .stribeck_mps = 0.01,
                                  .grain_m = 1.5e-5};

/* Holds the sliding contact, the tip that loads it, and the track under the tip. */
typedef struct scrape {
    slider slider;
    striker tip;
    track track;
} scrape;

static void prepare(void *state, const treadle_setup *setup) {
    scrape *self = state;
    random_stream rng = {setup->seed};
    self->slider.friction = SURFACES;
    slider_prepare(&self->slider, setup, sizeof *self, &rng);
    self->tip.rate_hz = setup->rate_hz;
    self->tip.contact.dissipation_s_per_m = TIP_DISSIPATION_S_PER_M;
    self->track = track_from(&rng);
}

/* Moves the tip along the track, and sets the friction's load from it. It is the contact_driver. */
static inline contact_state drive(void *state, const treadle_block *block, int32_t i,
                                  int32_t *cursor) {
    (void)cursor;
    scrape *self = state;
    slider *hand = &self->slider;
    const bool arrives = !hand->touching;
    const contact_state doing = slider_draw(hand, PARAMETER(NORMAL_FORCE_N), PARAMETER(SPEED_MPS));
    if (doing == CONTACT_APART) return doing;
    if (arrives || starts_tick(block, i))
        striker_shape(&self->tip, PARAMETER(MASS_KG), 1e-3 * PARAMETER(CONTACT_MS),
                      SPHERE_EXPONENT);
    if (arrives) striker_place(&self->tip, 0.0);
    if (doing == CONTACT_RESTING && hand->resonator.still) return doing;
    hand->friction.noisiness = smaller(fabsf(PARAMETER(SPEED_MPS)) / FULL_NOISE_MPS, 1.0f);
    const double rise = track_rise(&self->track, hand->travel_m, PARAMETER(BUMP_SPACING_M),
                                   PARAMETER(GRIT), hand->rate_hz);
    hand->normal_n = striker_step(&self->tip, hand->normal_n, -PARAMETER(ROUGHNESS_M) * rise, 0.0);
    if (hand->normal_n == 0.0) track_move_contact(&self->track, &hand->resonator);
    return doing;
}

CONTACT_FUNCTIONS(scrape, slider_interact)
const treadle_plugin treadle_scrape = {
    TREADLE_ABI_VERSION, parameter_names, NULL, state_bytes, prepare, NULL, process};
