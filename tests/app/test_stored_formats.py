"""Tests that the files that earlier releases wrote still open.

Never change a file in tests/fixtures/: add one.
"""

import io
import json
import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

from benchmarks.shared.signals import RATE, knock, noise
from tests.support.other_sounds import syllables
from tests.support.paths import FIXTURES, ROOT
from treadle import TreadleError, render
from treadle.engine.control.presets import Presets
from treadle.engine.files.control_file import read_control_file
from treadle.engine.graph.midi_mappings import ControllerMapping
from treadle.plugins import Corpus, SoundingObject
from treadle.plugins.concatenator.corpus import units_in
from treadle.plugins.footsteps.presets import Ground, Shoe
from treadle.plugins.ground_force.calibration import RoomLevels, read_calibration
from treadle.plugins.instruments.bowed_object import BowedObject
from treadle.plugins.instruments.struck_object import StruckObject
from treadle.plugins.learned.model_file import LearnedModel
from treadle.plugins.lyrics.reading import Lyrics, lines_of
from treadle.plugins.singer.voice import BANDS_HZ, Voice
from treadle.plugins.sounding_object.asset import parts_of
from treadle.plugins.soundscape.presets import Preset as Scene
from treadle.plugins.soundscape.sounds import read_sound
from treadle.studio.personal_hrtf.calibration import Calibration
from treadle.studio.personal_hrtf.generator import Generator

VERSION = re.compile(r'^\w*FORMAT\w* = (\d+)$|= ArrayFormat\(\s*"[^"]+",\s*(\d+)', re.MULTILINE)


def corpus(path):
    """Checks the surfaces, sounds and descriptors of the stored corpus."""
    found = Corpus.load(path)
    assert (found.surfaces, found.unit_ms) == (("hum", "砂利"), 12)
    for surface, stream, hz in (
        ("hum", "air", 1000),
        ("hum", "contact", 125),
        ("砂利", "air", 2000),
    ):
        tone = 0.5 * np.sin(2 * np.pi * hz * np.arange(2304) / 48_000)
        assert units_in(found)[surface][stream].sound()[:, 0] == pytest.approx(tone, abs=1e-4)
    assert [units.derived for units in units_in(found)["砂利"].values()] == [False, True]
    assert units_in(found)["hum"]["air"].column("centroid") == pytest.approx(1000, rel=0.1)


def voice(path):
    """Checks the morae and formants of the stored voice."""
    found = Voice.load(path)
    assert ("".join(found.morae), found.credit) == ("あいうえおか", "Made up.")
    ka = found.morae["か"]
    assert (ka.audible, ka.vowel) == (1, 3)
    formants_hz = BANDS_HZ[ka.levels[:, 0].argmax(axis=1)]
    assert formants_hz == pytest.approx([3000, 3000, 3000, 900, 900], rel=0.1)


def sounding_object(path):
    """Checks the modes, surface and residual of the stored sounding object."""
    found = SoundingObject.load(path)
    corner = found.modes_at([0.25, 0, 0])
    assert (list(corner.frequencies_hz), list(corner.decays_s)) == ([440, 1200], [1.5, 0.5])
    assert list(corner.gains) == [-1, 0.25]
    assert list(parts_of(found).surface.young_gpa) == [70, 70, 35]
    assert (parts_of(found).residual.duration_s, parts_of(found).residual.samples[2]) == (
        0.008,
        0.25,
    )
    assert list(parts_of(found).studio["weights"]) == [0, 1, 2]


def generator(path):
    """Checks that the stored HRTF generator, whose weights are random, still gives the output that
    it gave when it was saved."""
    found = Generator.load(path)
    assert (found.heads, len(found.directions_deg), found.credit) == (6, 13, "Made up.")
    cues = found.cues(np.eye(6)[0])[0, :, :2].ravel()
    assert cues == pytest.approx([1.88475, 1.00485, 2.94057, 0.24868], abs=1e-3)


def answers(path):
    """Checks the ratings in the stored answers of an HRTF calibration."""
    found = Calibration(path, model=FIXTURES / "generator-1.model")
    assert (found.seed, [answer.rating for answer in found._answers]) == (7, [1, 4, 3])
    assert found.certainty > 0


def learned(path):
    """Checks the labels, arrays and network of the stored learned model."""
    found = LearnedModel.load(path, "fixture")
    assert (found.labels, found.settings) == (("oak", "鉄"), {"rate_hz": 16_000})
    assert found.array("table", (2, 3)).tolist() == [[0, 1, 2], [3, 4, 5]]
    assert list(found.network("triple")(x=np.arange(4, dtype="f4"))[0]) == [0, 3, 6, 9]


def ground(path):
    """Checks the layers of a stored ground."""
    found = Ground.load(path)
    impact, grains, hiss, creak = found.layers
    assert (found.hardness, impact.decays_s, impact.fixed) == (0.5, [0.3, 0.1, 0.02], True)
    assert (grains.grains_per_step, hiss.release_ms, creak.slips_per_s) == (200, 60, 300)
    varied = {"ground-1": (0, 0), "ground-2": (3, 1.5)}[path.stem]
    assert (grains.variation_db, hiss.variation_db) == varied


def shoe(path):
    """Checks the values and layers of a stored shoe."""
    found = Shoe.load(path)
    assert (found.contact_scale, found.muffling_hz) == (2.5, 4000)
    assert found.layers[0].levels_db == [-58, -61]
    assert found.layers[0].variation_db == {"shoe-1": 0, "shoe-2": 2}[path.stem]


def struck(path):
    """Checks the modes of the stored object for Mallets."""
    found = StruckObject.load(path)
    assert (list(found.ratios), found.contact_ms) == ([1, 3, 6.5], 0.4)
    assert found.gains == pytest.approx([1, 0.1, 0.01])


def bowed(path):
    """Checks the modes and body of the stored object for Bow."""
    found = BowedObject.load(path)
    assert (list(found.ratios), found.bow_position, found.body_db) == ([1, 2, 3, 4], 0.12, (0, -6))


def scene(path):
    """Checks the layers of the stored soundscape scene."""
    bird, wind = Scene(path)._layers
    assert (bird["azimuth_deg"], bird["sound"]["note_count"]) == ([-40, 40], 1)
    assert wind["level_db"] == -50


def sound(path):
    """Checks the voice and notes of the stored soundscape sound."""
    found = read_sound(path)
    assert found["voice"]["formants_hz"] == [900, 2500]
    assert found["notes"][0]["pitch_hz"]["points"] == [600, 700, 500]


def presets(path):
    """Checks the values and MIDI mappings in the stored presets file."""
    found = Presets(path)
    assert found.values("bright") == {"mallets.object": "glass", "mallets.hardness": 0.9}
    assert found._mappings[0][0] == ControllerMapping(74, "mallets.hardness", 0.25, 1, 1)


def calibration(path):
    """Checks the layout and levels in a stored floor calibration."""
    found = read_calibration(path)
    assert (found.floor.size_m, found.floor.mic_positions_m) == ((2, 1.5), ((0, 0), (2, 1.5)))
    assert (found.gains_db, found.noises_db) == ((1.5, -1.5), (-70, -65))
    room = RoomLevels((-24.5, -22, -21), (-33, -31.5, -42))
    assert found.room == {"calibration-1": None, "calibration-2": room}[path.stem]


def step_classifier(path):
    """Checks that the stored step classifier still tells knocks from talk.

    It was trained on these two sounds, so this fails if its features change their meaning.
    """
    knocks = np.concatenate([np.pad(0.1 * knock(seed), (RATE // 2, 0)) for seed in range(6)])
    hiss = noise(7, 1e-4)
    sounds = (
        np.pad(sound, (0, len(hiss) - len(sound))) for sound in (knocks, 0.005 * syllables(6))
    )
    settings = {"classifier": path}
    steps, talk = (render("walk", input=hiss + it, settings=settings).status for it in sounds)
    assert (steps.steps, steps.rejected) == (6, 0)
    assert talk.steps <= 1 < talk.rejected


def control(path):
    """Checks the rows of the stored control file."""
    rows = [(float(it.time_s), it.name, it.value, it.ramp_s) for it in read_control_file(path)]
    assert rows[1] == (0.01, "midi", "note_on channel=0 note=60 velocity=100", None)
    assert rows[2] == (0.05, "mallets.gain_db", "-12.5", "0.25")


def lyrics(path):
    """Checks the morae of the stored lyrics."""
    lines = ["".join(line.morae) for line in lines_of(Lyrics.load(path))]
    assert lines == ["さくらさくら", "やよいの", "そおら"]


# The checks for each source file that states a format version. The fixture NAME-VERSION.* is
# checked by the function NAME.
CHECKS = {
    "engine/control/presets.py": [presets],
    "plugins/concatenator/corpus.py": [corpus],
    "plugins/footsteps/presets.py": [ground, shoe],
    "plugins/ground_force/calibration.py": [calibration],
    "plugins/instruments/objects.py": [struck, bowed],
    "plugins/learned/model_file.py": [learned, step_classifier],
    "plugins/singer/voice.py": [voice],
    "plugins/sounding_object/asset.py": [sounding_object],
    "plugins/soundscape/sounds.py": [scene, sound],
    "studio/grounds/listening_test.py": [],  # written for spreadsheets, and never read
    "studio/personal_hrtf/calibration.py": [answers],
    "studio/personal_hrtf/generator.py": [generator],
}
VERSIONED = sorted(FIXTURES.glob("*-*"))


def check(path):
    """Loads a fixture file and checks its contents, with the function that is named like the
    file."""
    checks = [control, lyrics, *(each for some in CHECKS.values() for each in some)]
    {each.__name__: each for each in checks}[path.stem.partition("-")[0]](path)


def test_every_version_of_every_format_has_a_fixture():
    stated = [
        (path.relative_to(ROOT).as_posix(), int("".join(version)))
        for folder in ("app", "engine", "patches", "plugins", "studio")
        for path in (ROOT / folder).rglob("*.py")
        for version in VERSION.findall(path.read_text("utf-8"))
    ]
    assert sorted(source for source, _ in stated) == sorted(CHECKS)
    assert {path.stem for path in VERSIONED} == {
        f"{each.__name__}-{version}"
        for source, newest in stated
        for each in CHECKS[source]
        for version in range(1, newest + 1)
    }


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("[a-z]*")), ids=lambda path: path.name)
def test_a_fixture_holds_what_it_held(path):
    check(path)


def of_the_future(name, content):
    """Returns the content of a zip file's metadata member, changed to claim format version 99.

    It also gains an unknown key, to check that the reader complains of the version and not of that
    key.
    """
    changes = {"version": 99, "novelty": 1}
    if name.endswith(".json"):
        return json.dumps(json.loads(content) | changes)
    header = json.loads(np.load(io.BytesIO(content)).tobytes()) | changes
    np.save(file := io.BytesIO(), np.frombuffer(json.dumps(header).encode(), np.uint8))
    return file.getvalue()


@pytest.mark.parametrize("old", VERSIONED, ids=lambda path: path.name)
def test_a_newer_version_is_refused_with_the_advice_to_upgrade(tmp_path, old):
    new = Path(shutil.copy(old, tmp_path))
    if old.suffix == ".toml":
        new.write_text(re.sub(r"format = \d+", "novelty = 1\nformat = 99", old.read_text()))
    else:
        with zipfile.ZipFile(old) as source, zipfile.ZipFile(new, "w") as archive:
            index = source.namelist()[0]
            archive.writestr(index, of_the_future(index, source.read(index)))
    with pytest.raises(TreadleError, match=f"{re.escape(old.name)}.*upgrade"):
        check(new)
