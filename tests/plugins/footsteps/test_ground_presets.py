"""Tests how the preset files of grounds and shoes are read, and how mistakes in them are
reported."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

from benchmarks.shared.signals import error_db, rms_db
from tests.support.paths import FIXTURES
from treadle import Patch, TreadleError, render
from treadle.plugins import Footsteps, Walker
from treadle.plugins.footsteps.presets import Ground, Shoe

PRESET = """# Gravier très fin
format = 1

[[layer]]
kind = "hiss"
bands_hz = [500, 4000]
levels_db = [-40, -40]

[[layer]]
kind = "grains"
bands_hz = [500, 4000]
levels_db = [-40, -40]
grains_per_step = 800
"""


def heard(surface, **settings):
    """Returns a second of the `walk` patch on this surface, as the headphones get it."""
    return render("walk", settings={"surface": str(surface), **settings}, seconds=1).headphones


def test_every_file_is_listed():
    for kind in (Ground, Shoe):
        assert sorted(path.stem for path in kind.folder.iterdir()) == sorted(kind.built_in)


def test_a_copy_sounds_like_the_original(tmp_path):
    (tmp_path / "snow.toml").write_bytes(Ground.path_of("snow").read_bytes())
    (tmp_path / "sneaker.toml").write_bytes(Shoe.path_of("sneaker").read_bytes())
    copied = heard(tmp_path / "snow.toml", shoe=str(tmp_path / "sneaker.toml"))
    assert np.array_equal(copied, heard("snow", shoe="sneaker"))


def steps_in_format_1(folder):
    """Renders two steps on the fixtures of format 1. The creak is silenced, since stick-slip is
    chaotic and so differs with a processor's rounding."""
    ground = (FIXTURES / "ground-1.toml").read_text().replace("likelihood = 1", "likelihood = 0")
    (folder / "ground-1.toml").write_text(ground)
    patch, force = Patch(), np.zeros(24_000)
    for start, strength in ((100, 0.6), (2100, 0.3), (12_000, 0.4)):
        force[start:] += strength * np.exp(-np.arange(len(force) - start) / 500)
    files = {"surface": folder / "ground-1.toml", "shoe": FIXTURES / "shoe-1.toml"}
    patch.headphones(Footsteps(patch.mics(1), name="steps", **files))
    return render(patch, input=force, rate_hz=24_000, seconds=1).headphones


def test_files_of_format_1_give_the_samples_that_they_gave(tmp_path):
    """Compares presets of format 1 with a recording from the release that had that format."""
    recorded, _ = soundfile.read(Path(__file__).with_name("steps_in_format_1.flac"))
    assert error_db(steps_in_format_1(tmp_path), recorded) < -50


@pytest.mark.parametrize("kind", ["hiss", "grains"])
def test_levels_are_energy_per_octave(tmp_path, kind):
    extra = "grains_per_step = 3000\nrange_db = 10\n" if kind == "grains" else ""
    layer = f'[[layer]]\nkind = "{kind}"\nbands_hz = [500, 8000]\nlevels_db = [-40, -40]\n{extra}'
    (tmp_path / "flat.toml").write_text(layer)

    def build(patch):
        patch.headphones(Footsteps(surface=tmp_path / "flat.toml", force=1, scuff_db=-120))

    energy_db = rms_db([render(build, seconds=1, seed=seed).headphones for seed in range(6)])
    assert energy_db == pytest.approx(-40 + 10 * np.log10(4), abs=1.5)


@pytest.mark.parametrize(
    "content",
    [
        PRESET.encode("utf-8-sig"),
        PRESET.replace("\n", "\r\n").encode("utf-16"),
        PRESET.encode("cp1252"),
        PRESET.replace('"hiss"', "\u201chiss\u201d").replace("-40", "\u221240").encode(),
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    for folder, data in (("clean", PRESET.encode()), ("saved", content)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "mine.toml").write_bytes(data)
    assert np.array_equal(heard(tmp_path / "saved/mine.toml"), heard(tmp_path / "clean/mine.toml"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("grains_per_step", "grain_per_step", "line 13: unknown key.*'grains_per_step'"),
        ("= 800", "= -3", "line 13: grains_per_step = -3 is out of range"),
        ("= 800", '= "many"', "line 13: grains_per_step must be a number"),
        ("= 800", "= 8 00", "line 13: this is not valid TOML"),
        ("grains_per_step = 800", "", "line 9: grains_per_step is missing"),
        ('"grains"', '"grain"', "line 10: unknown kind.*'grains'"),
        ("[-40, -40]\ngrains", "[-40]\ngrains", "line 12: levels_db needs 2 numbers"),
        ("[500, 4000]", "[4000, 500]", "line 6: bands_hz needs"),
        ("= 800", "= 800\nvariation_db = 13", "line 14: variation_db = 13 is out of range"),
        ("format = 1", "format = 3", "line 2: format 3 is newer"),
        ("format = 1", "hardnes = 1", "line 2: unknown key.*'hardness'"),
        ("[[layer]]", "[[layers]]", "line 4: unknown key.*'layer'"),
    ],
)
def test_a_mistake_gets_its_file_and_line(tmp_path, old, new, message):
    (tmp_path / "mine.toml").write_text(PRESET.replace(old, new), "utf-8")
    with pytest.raises(TreadleError, match=rf"mine\.toml, {message}"):
        heard(tmp_path / "mine.toml")


def test_unknown_names_and_ragged_zones_are_refused():
    for settings, message in [
        ({"shoe": "snaeker"}, "Did you mean 'sneaker'"),
        ({"steps.surface": "snwo"}, "Did you mean 'snow'"),
        ({"zones": "snow,wood;sand"}, "2 in row 1 but 1 in row 2"),
        ({"zones": [["snow", "wood"], ["sand"]]}, "rows of equal length"),
        ({"zones": "snow,lava"}, "unknown surface 'lava'"),
    ]:
        with pytest.raises(TreadleError, match=message):
            heard("wood", **settings)


def test_a_choice_reads_back_as_its_name():
    steps = Footsteps(Walker(), surface="snow")
    steps.shoe = "barefoot"
    assert (steps.surface, steps.shoe) == ("snow", "barefoot")


def test_an_empty_file_is_no_shoe(tmp_path):
    (tmp_path / "lost.toml").write_text("")
    with pytest.raises(TreadleError, match=r"lost\.toml is empty"):
        render("walk", settings={"shoe": tmp_path / "lost.toml"})
