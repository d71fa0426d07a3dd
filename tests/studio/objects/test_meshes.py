"""Tests that whatever is wrong with a mesh, it gives the right solid or a message."""

import itertools
import tracemalloc

import numpy as np
import pytest
import trimesh

from tests.support.meshes import STEEL, block, model_of, written
from treadle.engine.errors import TreadleError
from treadle.studio.objects.fem.analysis import analyse
from treadle.studio.objects.fem.model import Model
from treadle.studio.objects.mesh import surface_mesh
from treadle.studio.objects.mesh.resolution import chosen_grid
from treadle.studio.objects.mesh.shape import read_shape
from treadle.studio.objects.mesh.voxels import Voxelisation

SIDES = (0.3, 0.06, 0.03)
VOLUME = np.prod(SIDES)


@pytest.fixture(autouse=True)
def small_skins(monkeypatch):
    """Lowers the limit on the number of faces in a surface mesh, so that the tests are quick."""
    monkeypatch.setattr(surface_mesh, "MAX_FACES", 2000)


def volume_and_notes(mesh, folder, name="mesh.stl", **options):
    """Writes the mesh, reads it back as voxels, and returns their volume and the reader's notes."""
    shape = read_shape(written(mesh, folder, name), **options)
    voxels = Voxelisation(shape.solid, chosen_grid(shape, 7)).voxels
    return voxels.fills.sum() * voxels.spacing_m.prod(), " ".join(shape.notes)


def with_faces(mesh, faces):
    """Returns a mesh with the same vertices and these faces, unrepaired."""
    return trimesh.Trimesh(mesh.vertices, faces, process=False)


@pytest.mark.parametrize("suffix", ["stl", "STL", "obj", "ply", "glb", "off"])
def test_formats(tmp_path, suffix):
    volume, notes = volume_and_notes(block(SIDES), tmp_path, f"mesh.{suffix}")
    assert volume == pytest.approx(VOLUME, rel=1e-5)
    assert ("no unit" in notes) == (suffix != "glb")


def test_a_scene_is_read_with_its_transforms(tmp_path):
    scene = trimesh.Scene()
    for x in (0, 0.15):
        shift = trimesh.transformations.translation_matrix((x, 0, 0))
        scene.add_geometry(block((0.15, 0.06, 0.03)), transform=shift)
    assert volume_and_notes(scene, tmp_path, "scene.glb")[0] == pytest.approx(VOLUME, rel=1e-3)


def test_units_are_guessed_aloud_or_asked_for(tmp_path):
    volume, notes = volume_and_notes(block(SIDES).apply_scale(1000), tmp_path)
    assert volume == pytest.approx(VOLUME)
    assert "millimetres" in notes
    for scale in (1e-5, 1e6):
        mesh = block(SIDES).apply_scale(scale)
        assert volume_and_notes(mesh, tmp_path, size_m=0.3) == (pytest.approx(VOLUME), "")
        with pytest.raises(TreadleError, match=r"no unit.*--size-m"):
            volume_and_notes(mesh, tmp_path)
    with pytest.raises(TreadleError, match=r"300 m long.*--size-m"):
        volume_and_notes(block(SIDES).apply_scale(1000), tmp_path, "mesh.glb")


@pytest.mark.parametrize("degrees", [1, 45])
def test_the_size_of_a_turned_block_is_its_own(tmp_path, degrees):
    rotation = trimesh.transformations.rotation_matrix(np.radians(degrees), (1, 2, 3))
    mesh = block((1, 1, 0.8), (50, 0, 0)).apply_transform(rotation)
    assert volume_and_notes(mesh, tmp_path, size_m=0.1)[0] == pytest.approx(8e-4, rel=1e-3)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda faces: faces[:, ::-1],
        lambda faces: np.vstack([faces[::2], faces[1::2, ::-1]]),
        lambda faces: np.vstack([faces, faces[:3], [[0, 0, 1]]]),
        lambda faces: np.vstack([faces, faces[:, ::-1]]),
    ],
    ids=["inside out", "mixed winding", "copies", "two-sided"],
)
def test_winding_and_copies_do_not_matter(tmp_path, spoil):
    mesh = with_faces(block(SIDES), spoil(block(SIDES).faces))
    assert volume_and_notes(mesh, tmp_path, size_m=0.3) == (pytest.approx(VOLUME), "")
    assert read_shape(tmp_path / "mesh.stl").skin.volumes.sum() > 0


@pytest.mark.parametrize("missing", [[0], [4], [4, 6]])
def test_leaks_are_closed(tmp_path, missing):
    mesh = with_faces(block(SIDES), np.delete(block(SIDES).faces, missing, axis=0))
    volume, notes = volume_and_notes(mesh, tmp_path)
    assert volume == pytest.approx(VOLUME, rel=0.001)
    assert "leaks" in notes


def test_an_open_surface_is_a_wall(tmp_path):
    ball = trimesh.creation.uv_sphere(0.1, (13, 12))
    bowl = with_faces(ball, ball.faces[ball.triangles_center[:, 2] < 0])
    volume, notes = volume_and_notes(bowl, tmp_path)
    assert volume == pytest.approx(bowl.area * 0.003, rel=0.02)
    assert "open surface" in notes
    filled, _ = volume_and_notes(bowl, tmp_path, wall_m=0)
    assert filled == pytest.approx(ball.volume / 2, rel=0.01)


def test_a_sheet_with_a_wall_is_a_plate(tmp_path):
    plate = block((0.2, 0.1, 0.002)).apply_transform(trimesh.transformations.euler_matrix(1, 2, 3))
    sheet = with_faces(plate, plate.faces[plate.facets[plate.facets_area.argmax()]])
    solid_hz, sheet_hz = (
        analyse(model_of(mesh, tmp_path, resolution=6, wall_m=wall_m), 3).modes.frequencies_hz
        for mesh, wall_m in ((plate, None), (sheet, 0.002))
    )
    assert sheet_hz == pytest.approx(solid_hz, rel=0.002)
    with pytest.raises(TreadleError, match=r"encloses nothing.*--wall-m"):
        model_of(sheet, tmp_path, wall_m=0)


def test_a_cavity_stays_empty_and_thin_walls_are_mentioned(tmp_path):
    cavity = trimesh.creation.icosphere(2, 0.0995)
    cavity.invert()
    ball = trimesh.creation.icosphere(2, 0.1) + cavity
    model = model_of(ball, tmp_path, resolution=6)
    assert model.mass_kg == pytest.approx(ball.volume * 7850, rel=0.02)
    assert "Raise --resolution" in model.notes[-1]


def test_bodies_that_overlap_are_one_and_of_others_the_largest_is_used(tmp_path):
    joined = block((0.2, 0.06, 0.03), (-0.05, 0, 0)) + block((0.2, 0.06, 0.03), (0.05, 0, 0))
    model = model_of(joined + block((0.05, 0.05, 0.05), (0.1, 0.3, 0.1)), tmp_path, resolution=12)
    assert model.mass_kg == pytest.approx(VOLUME * 7850, rel=1e-3)
    assert np.ptp(model.skin.vertices, axis=0) == pytest.approx(SIDES)
    assert "several bodies" in model.notes[-1]
    assert "81%" in model.notes[-1]


def test_a_gap_narrower_than_a_cell_stays_open(tmp_path):
    prongs = [block((0.1, 0.004, 0.004), (0.05, y, 0)) for y in (-0.004, 0.004)]
    fork = prongs[0] + prongs[1] + block((0.02, 0.012, 0.004), (-0.01, 0, 0))
    coarse_hz, fine_hz = (
        analyse(model_of(fork, tmp_path, resolution=resolution), 2).modes.frequencies_hz
        for resolution in (18, 30)
    )
    assert coarse_hz == pytest.approx(fine_hz, rel=0.08)
    # Each prong is nearly a cantilever, which alone would have 326 Hz.
    assert fine_hz[0] == pytest.approx(326, rel=0.1)


@pytest.mark.parametrize(
    ("resolution", "message"), [(500, r"120,000 degrees.*Use \d+ or less"), (10**6, "2 to 512")]
)
def test_too_fine_a_resolution_is_refused_before_it_takes_memory(tmp_path, resolution, message):
    tracemalloc.start()
    with pytest.raises(TreadleError, match=message):
        model_of(block((0.1, 0.1, 0.1)), tmp_path, resolution=resolution)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 200e6


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("none.stl", None, "does not exist"),
        ("empty.stl", b"", "no triangles"),
        ("noise.glb", b"\xff" * 100, "as a mesh"),
        ("sound.wav", b"RIFF", "as a mesh"),
        ("points.obj", b"v 0 0 0\nv 1 0 0\nv 0 1 0\n", "no triangles"),
        ("line.obj", b"v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3\n", "no area"),
        ("nan.obj", b"v 0 0 nan\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "NaN"),
    ],
)
def test_files_without_a_mesh_are_refused(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(TreadleError, match=message) as refusal:
        Model.from_mesh(tmp_path / name, STEEL)
    assert name in str(refusal.value)


def test_a_block_that_lacks_any_two_triangles_keeps_its_volume(tmp_path):
    whole = block((0.3, 0.02, 0.01))
    for missing in itertools.combinations(range(12), 2):
        faces = np.delete(whole.faces, missing, axis=0)
        leaky = trimesh.Trimesh(whole.vertices, faces[:, ::-1] if missing[1] % 2 else faces)
        solid = read_shape(written(leaky, tmp_path)).solid
        assert solid.volumes.sum() == pytest.approx(whole.volume, rel=1e-4), missing
