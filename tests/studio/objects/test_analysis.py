"""Tests the modal analysis of meshes against the theory of bars, plates and rings."""

import numpy as np
import pytest
import trimesh

from benchmarks.shared.objects import theory
from tests.support.meshes import STEEL, block, model_of
from treadle.engine.errors import TreadleError
from treadle.plugins.sounding_object.asset import SoundingObject, parts_of
from treadle.studio.objects.fem.analysis import analyse
from treadle.studio.objects.fem.materials import MATERIALS, named_material
from treadle.studio.objects.fem.model import Model


@pytest.fixture(scope="module")
def bar():
    """Returns a bar that lies askew in its file, analysed at the default resolution."""
    return theory.of_mesh(trimesh.creation.box(theory.BAR_M, theory.ASKEW), 6)


def on_top(fraction):
    """Returns the point on the top of the askew bar at this fraction of its length."""
    return theory.ASKEW[:3, :3] @ [0.3 * (fraction - 0.5), 0, 0.005]


def test_a_bar_bends_as_beam_theory_says(bar):
    lowest_hz = np.sort([theory.beam_hz(0.3, 0.01), theory.beam_hz(0.3, 0.02)], axis=None)[:3]
    assert bar.modes.frequencies_hz[:3] == pytest.approx(lowest_hz, rel=0.02)
    thin_way_hz = theory.bending_hz(bar, theory.ASKEW[:3, 2])
    assert thin_way_hz == pytest.approx(theory.timoshenko_hz(0.3, 0.01), rel=0.002)


def test_striking_a_node_does_not_excite_its_mode(bar):
    end = abs(parts_of(bar).surface.gains_at(on_top(0.02)))
    x, y, z = (parts_of(bar).surface.vertices_m @ theory.ASKEW[:3, :3]).T
    near = (abs(x / 0.3 + 0.5 - 0.2242) < 0.03) & (abs(y) < 0.008) & (z > 0)
    (node_m,) = np.roots(np.polyfit(x[near], parts_of(bar).surface.gains[near, 0], 1))
    assert node_m / 0.3 + 0.5 == pytest.approx(0.2242, abs=0.001)
    middle = abs(parts_of(bar).surface.gains_at(on_top(0.5)))
    assert middle[2] < 0.01 * end[2]
    # The first mode of a free beam of unit modal mass, at its middle.
    assert middle[0] == pytest.approx(1.2156 / np.sqrt(7850 * np.prod(theory.BAR_M)), rel=0.01)


@pytest.mark.slow
def test_a_free_plate_has_the_published_modes():
    plate = theory.of_mesh(trimesh.creation.box((0.3, 0.3, 0.003), theory.ASKEW), 8)
    assert plate.modes.frequencies_hz == pytest.approx(theory.plate_hz(0.3, 0.003), rel=0.01)


def test_a_curved_wall_much_thinner_than_a_cell_does_not_lock():
    ring = trimesh.creation.annulus(0.099, 0.101, 0.008, sections=128)
    lowest_hz = theory.of_mesh(ring, 2, resolution=28).modes.frequencies_hz
    assert lowest_hz == pytest.approx([theory.ring_hz(0.1, 0.002, 2)] * 2, rel=0.04)


def test_material_and_size_scale_the_modes_and_set_the_decays(tmp_path):
    model = model_of(block((0.3, 0.02, 0.01)), tmp_path, resolution=12)
    wooden = named_material("Wood").changed(young_gpa=50, density=7850, poisson=None)
    large = Model.from_mesh(tmp_path / "mesh.stl", wooden, size_m=0.6, resolution=12)
    steel, wood = analyse(model, 3), analyse(large, 3)
    assert wood.modes.frequencies_hz == pytest.approx(steel.modes.frequencies_hz / 4)
    assert parts_of(wood).surface.size_m == pytest.approx(0.6)
    assert parts_of(wood).surface.young_gpa == pytest.approx(50)
    assert (wood.modes.decays_s < steel.modes.decays_s / 4).all()
    assert model.mass_kg == pytest.approx(0.471)


def test_only_audible_modes_are_kept_and_none_is_refused(tmp_path):
    found_hz = analyse(
        model_of(block((0.1, 0.02, 0.01)), tmp_path, resolution=4)
    ).modes.frequencies_hz
    assert 2 < len(found_hz) < 6
    assert found_hz[-1] < 20_000
    with pytest.raises(TreadleError, match=r"cannot be heard.*--size-m"):
        analyse(model_of(block((0.01, 0.01, 0.01)), tmp_path, resolution=2))
    with pytest.raises(TreadleError, match="too coarse for 100 modes"):
        analyse(model_of(block((0.1, 0.1, 0.1)), tmp_path, resolution=2), 100)


def test_bad_materials_are_refused():
    with pytest.raises(TreadleError, match="Did you mean 'steel'"):
        named_material("steal")
    for name, value in (("poisson", 0.5), ("young_gpa", 2e11), ("density", float("nan"))):
        with pytest.raises(TreadleError, match=name):
            MATERIALS["glass"].changed(**{name: value})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "resolution"), [("trimesh/teapot.stl", 9), ("odedstein/sword.obj", 16)]
)
def test_real_meshes_give_objects_that_fit_a_page(real_data, tmp_path, name, resolution):
    model = Model.from_mesh(real_data / "mesh" / name, STEEL, resolution=resolution)
    analyse(model, 4).save(tmp_path / "real.object")
    thing = SoundingObject.load(tmp_path / "real.object")
    assert 5000 < len(parts_of(thing).surface.faces) <= 20_000
    assert 10 < thing.modes.frequencies_hz[0] < 20_000
