"""Tests how sounding objects are saved, loaded and checked."""

import dataclasses
import zipfile

import numpy as np
import pytest

from treadle import TreadleError
from treadle.plugins import Modes
from treadle.plugins.sounding_object import SoundingObject, asset
from treadle.plugins.sounding_object.asset import Parts, Residual, parts_of, with_parts
from treadle.plugins.sounding_object.surface import Surface

MODES = Modes([200, 900], [1.0, 0.25], [1.0, 0.5])
CORNERS, GAINS = np.eye(3), [[1, 0], [0, 2], [-1, 4]]
WHOLE = with_parts(
    MODES,
    Parts(
        Surface(CORNERS, [[0, 1, 2]], GAINS, [70, 80, 90]),
        Residual([0.5, -0.25], 44_100),
        {"weights": np.arange(4.0), "material": np.array("steel")},
    ),
)


@pytest.mark.parametrize("name", ["cup", "cup.object", "cup.npz", "cup.toml", "コップ 1.5"])
def test_an_object_comes_back_whole_under_any_name(tmp_path, name):
    WHOLE.save(tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    loaded = SoundingObject.load(tmp_path / name)
    assert loaded.bounds_m.tolist() == [[0, 0, 0], [1, 1, 1]]
    assert loaded.modes.decays_s.tolist() == [1.0, 0.25]
    assert loaded.modes_at([0, 0, 1.1]).gains.tolist() == [-0.5, 1.0]
    assert parts_of(loaded).surface.young_gpa.tolist() == [70, 80, 90]
    assert (parts_of(loaded).residual.samples.tolist(), parts_of(loaded).residual.rate_hz) == (
        [0.5, -0.25],
        44_100,
    )
    assert parts_of(loaded).studio["weights"].tolist() == [0, 1, 2, 3]
    assert parts_of(loaded).studio["material"] == "steel"


def test_modes_alone_sound_the_same_everywhere(tmp_path):
    SoundingObject(MODES).save(tmp_path / "plain")
    loaded = SoundingObject.load(tmp_path / "plain")
    assert parts_of(loaded).arrays() == {}
    assert not loaded.bounds_m.any()
    assert loaded.modes_at([3, 2, 1]).gains.tolist() == [1.0, 0.5]


def test_damaged_foreign_and_newer_files_are_refused(tmp_path, monkeypatch):
    path = tmp_path / "cup"
    WHOLE.save(path)
    whole = path.read_bytes()
    for content in (b"", b"solid cup", whole[: len(whole) // 2]):
        path.write_bytes(content)
        with pytest.raises(TreadleError, match="cup is damaged or is not a sounding object"):
            SoundingObject.load(path)
    asset.FORMAT.save(path, {}, {"modes.frequencies_hz": [np.nan]})
    with pytest.raises(TreadleError, match="cup is damaged"):
        SoundingObject.load(path)
    dataclasses.replace(asset.FORMAT, version=2).save(path, {}, {})
    with pytest.raises(TreadleError, match=r"version 2.*upgrade"):
        SoundingObject.load(path)
    path.write_bytes(whole)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(100_000))
    monkeypatch.setattr(asset, "FORMAT", dataclasses.replace(asset.FORMAT, max_bytes=50_000))
    with pytest.raises(TreadleError, match="the most for a sounding object"):
        SoundingObject.load(path)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: SoundingObject(Modes([900, 200])), "from low to high"),
        (lambda: SoundingObject(Modes(np.arange(100, 700))), "use 1 to 512"),
        (lambda: SoundingObject(Modes([200], 1, 0)), "gain is not 0"),
        (lambda: with_parts(Modes([200]), parts_of(WHOLE)), "for 2 modes, not 1"),
        (lambda: Parts(studio={"a": np.array([None])}), "numbers or text"),
        (lambda: Surface(CORNERS, [[0, 1, 3]], GAINS), "0 to 2"),
        (lambda: Surface(CORNERS, [[0, 1, 2]], GAINS[:2]), "shape 3 by any"),
        (lambda: Surface(CORNERS * np.nan, [[0, 1, 2]], GAINS), "vertices_m must be finite"),
        (lambda: Residual(np.zeros(30_000), 8000), "length in seconds"),
    ],
)
def test_parts_that_do_not_fit_are_refused(make, message):
    with pytest.raises(TreadleError, match=message):
        make()
