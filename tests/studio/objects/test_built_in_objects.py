"""Tests the built-in objects, and that an analysed mesh sounds as theory says when it is played."""

import numpy as np
import pytest
import trimesh

from benchmarks.shared.signals import db
from tests.support.instruments import partial_amplitude
from tests.support.objects import FIRST_NODE, WAVE_NUMBERS
from treadle import render
from treadle.plugins import SoundingObject
from treadle.plugins.sounding_object.asset import parts_of
from treadle.studio.objects.built_in import RECIPES, made


@pytest.mark.slow
def test_an_analysed_bar_is_not_excited_at_its_nodes(tmp_path):
    thing = made(trimesh.creation.box([0.3, 0.02, 0.01]).subdivide_to_size(0.008), "steel", 3)
    thing.save(tmp_path / "bar")
    # The second mode bends the bar sideways, and a hit on its top leaves that alone.
    bending_hz = thing.modes.frequencies_hz[[0, 2]]

    def levels_db(along):
        hit = [(0, "bar.hit", (0.3 * (along - 0.5), 0, 0.005, 1))]
        result = render(
            "objects", settings={"object": str(tmp_path / "bar")}, control=hit, seconds=0.4
        )
        return db(np.array([partial_amplitude(hz, result.headphones[:, 0]) for hz in bending_hz]))

    end = levels_db(0.02)
    assert levels_db(FIRST_NODE)[0] < end[0] - 40
    assert levels_db(0.5)[1] < end[1] - 40


@pytest.mark.slow
@pytest.mark.parametrize("name", RECIPES)
def test_a_stored_object_is_what_the_analysis_makes_today(name):
    stored, fresh = SoundingObject.load(name), RECIPES[name]()
    assert stored.modes.frequencies_hz == pytest.approx(fresh.modes.frequencies_hz, rel=1e-3)
    assert stored.modes.decays_s == pytest.approx(fresh.modes.decays_s, rel=1e-3)
    # A mode's sign is arbitrary, and near twins may mix.
    energies = [
        ((parts_of(x).surface.gains * x.modes.gains) ** 2).sum(axis=1) for x in (stored, fresh)
    ]
    assert energies[0] == pytest.approx(energies[1], rel=0.02)


def test_the_stored_plank_agrees_with_beam_theory():
    speed_mps, radius_m = np.sqrt(11e9 / 650), 0.018 / np.sqrt(12)
    expected_hz = (WAVE_NUMBERS[0] / 0.5) ** 2 * radius_m * speed_mps / (2 * np.pi)
    lowest_hz = SoundingObject.load("plank").modes.frequencies_hz[0]
    assert lowest_hz == pytest.approx(expected_hz, rel=0.02)
