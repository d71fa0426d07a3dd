"""Tests converting between HRTF sets and cues (band levels and delays), and a calibration's
direction grids and source trajectories."""

import numpy as np
import pytest

from benchmarks.shared.hrtf.personal import delay_error_s
from tests.support.made_up_heads import SOUND_M_PER_S, made_up_head, radius_m, rings, spectra
from treadle.plugins.binaural.sphere import unit_vectors
from treadle.studio.personal_hrtf.cues import (
    BANDS_HZ,
    LAG_UNIT_S,
    cues_of,
    hrtf_of,
    spectral_distance_db,
)
from treadle.studio.personal_hrtf.grid import MAX_DIRECTIONS, mirror_rows, symmetric_grid
from treadle.studio.personal_hrtf.route import Route

GRID = rings()


@pytest.mark.parametrize(("rate_hz", "gain"), [(44_100, 1), (48_000, 100), (96_000, 1e-3)])
def test_cues_are_those_of_the_formula_at_any_rate_and_level(rate_hz, gain):
    cues = cues_of(made_up_head(0, GRID, rate_hz, gain), GRID)
    errors_db = cues[..., 1:] - 20 * np.log10(np.abs(spectra(0, GRID, BANDS_HZ)))
    assert errors_db.std() < 0.1
    assert cues[..., 1:][..., BANDS_HZ <= 16_000].mean() == pytest.approx(0, abs=1e-3)
    left_lags_s = -radius_m(0) / SOUND_M_PER_S * unit_vectors(GRID)[:, 1]
    assert cues[:, 0, 0] * LAG_UNIT_S == pytest.approx(left_lags_s, abs=20e-6)


def test_responses_made_from_cues_have_those_cues_and_hold_their_delays():
    cues = cues_of(made_up_head(1), GRID)
    made = hrtf_of(cues, GRID, "made")
    assert not made.delays_s.any()
    levels_db = 20 * np.log10(np.abs(np.fft.rfft(made.responses, 256)))[..., 2:117]
    assert np.abs(levels_db - cues[..., 1:]).max() < 0.5
    assert delay_error_s(cues_of(made, GRID), cues) < 10e-6
    left, right = np.abs(made.responses[(GRID == (90, -10)).all(axis=1)][0]).argmax(axis=1)
    assert right - left == pytest.approx(2 * radius_m(1) / SOUND_M_PER_S * 44_100, abs=2)


def test_the_distance_is_an_rms_that_ignores_the_overall_level():
    flat = np.zeros((4, 2, 1 + len(BANDS_HZ)), np.float32)
    assert spectral_distance_db(flat + 6, flat) == 0
    assert spectral_distance_db(flat + np.float32([[6], [0]]), flat) == pytest.approx(3)


def test_any_grid_becomes_a_symmetric_one_of_bounded_size():
    scattered = np.random.default_rng(0).uniform([0, -60], [360, 90], (3000, 2))
    for directions in (scattered, scattered[:30], np.vstack([GRID, GRID])):
        grid = symmetric_grid(directions)
        vectors = unit_vectors(grid)
        assert vectors[mirror_rows(grid)] == pytest.approx(vectors * [1, -1, 1], abs=1e-6)
        assert len(grid) <= MAX_DIRECTIONS
        assert (unit_vectors(directions) @ vectors.T).max(axis=1).min() > np.cos(np.radians(6))
    assert len(grid) == len(GRID)


def test_a_route_passes_its_stops_without_a_jump_and_says_where_it_goes():
    for seed in range(30):
        route = Route.drawn(np.random.default_rng(seed))
        vectors = unit_vectors(route.directions_deg(np.linspace(0, route.duration_s, 401)))
        assert vectors[::100] == pytest.approx(unit_vectors(route.stops_deg), abs=1e-6)
        assert np.linalg.norm(np.diff(vectors, axis=0), axis=1).max() < np.radians(1.5)
        assert str(route).count(">") == 4
    assert str(Route(((90, 0), (315, 65)))) == "left, level > ahead right, high"
