"""Tests `treadle object analyse`, `fit` and `design` on small meshes."""

import json
import signal

import numpy as np
import pytest
import soundfile
from typer.testing import CliRunner

from benchmarks.shared.objects.hits import hit_of
from tests.support.meshes import block, wedge, written
from treadle.cli import app
from treadle.engine.errors import TreadleError
from treadle.plugins import Modes
from treadle.plugins.sounding_object.asset import SoundingObject
from treadle.studio.objects.design.designing import Design

SMALL = "--resolution 5 --modes 6"
MESH_KEYS = {"out", "frequencies_hz", "decays_s", "size_m", "bounds_m", "mass_kg", "resolution"}
MESH_KEYS |= {"degrees_of_freedom", "messages"}
DESIGN_KEYS = {"initial_objective", "objective", "steps", "targets", "young_range_gpa"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Changes into a temporary folder that holds a mesh and two recorded hits."""
    monkeypatch.chdir(tmp_path)
    written(wedge(), tmp_path, "wedge.stl")
    for name, hz in (("low", [300, 700]), ("h@gh", [900, 1500])):
        soundfile.write(f"{name}.wav", hit_of(Modes(hz, 0.1, 0.3), 0.15, 16_000, 60), 16_000)
    return tmp_path


def treadle(line):
    """Runs a `treadle object` command line in this process, and returns the result."""
    return CliRunner().invoke(app, ["object", *line.split()], catch_exceptions=False)


def report(line):
    """Runs a `treadle object` command line with --json, and returns the parsed report."""
    return json.loads(treadle(f"{line} --json").stdout)


def test_analyse_reports_the_modes_that_it_wrote(folder):
    written(block((300, 20, 10)), folder, "bar.obj")
    material = "--young-gpa 50 --density 7850 --poisson 0.3"
    found = report(f"analyse bar.obj -o bar.object --size-m 0.3 {material} --resolution 15")
    assert found["frequencies_hz"][:2] == pytest.approx([576.5 / 2, 576.5], rel=0.02)
    assert (
        found["frequencies_hz"] == SoundingObject.load("bar.object").modes.frequencies_hz.tolist()
    )
    assert set(found) == MESH_KEYS
    assert (found["mass_kg"], found["messages"]) == (pytest.approx(0.471), [])
    low_m, high_m = found["bounds_m"]
    assert np.subtract(high_m, low_m) == pytest.approx([0.3, 0.02, 0.01])


def test_a_density_in_grams_per_cubic_centimetre_is_remarked_on():
    found = report(f"analyse wedge.stl -o a.object {SMALL} --size-m 2 --density 7.85")
    assert "For 7.85 g/cm3, give 7850." in found["messages"][-1]


def test_a_design_is_stopped_given_another_clip_and_resumed(monkeypatch):
    step, steps = Design.step, []

    def interrupted(design):
        step(design)
        steps.append(design.objective)
        if len(steps) == 3:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Design, "step", interrupted)
    result = treadle(f"design wedge.stl -o a.object {SMALL} --target low.wav@0%,50%,100% --json")
    first = json.loads(result.stdout)
    assert (result.exit_code, first["steps"]) == (130, 3)
    assert set(first) == MESH_KEYS | DESIGN_KEYS
    assert set(first["targets"][0]) == {"name", "point_m", "amplitudes"}
    assert first["objective"] < first["initial_objective"]
    kept = report("design a.object -o b.object --steps 0")
    assert kept["initial_objective"] == pytest.approx(first["objective"], rel=1e-3)
    more = report("design a.object -o a.object --target h@gh.wav@0.09,0,0.005 --steps 2")
    assert [target["name"] for target in more["targets"]] == ["low.wav", "h@gh.wav"]
    assert "low.wav" not in treadle("design a.object -o a.object --remove low.wav --steps 1").stdout


@pytest.mark.slow
def test_steps_are_all_taken_unless_seconds_are_given(monkeypatch):
    monkeypatch.setattr("treadle.cli.object.design.DEFAULT_SEARCH_S", 0)
    line = f"design wedge.stl -o a.object {SMALL} --target low.wav@0,0,0"
    taken = [
        report(f"{line} {more}")["steps"] for more in ("", "--steps 2", "--steps 2 --seconds 0")
    ]
    assert taken == [0, 2, 0]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("analyse wedge.stl -o wedge.stl", "already an input"),
        ("analyse wedge.stl -o low.wav", "try low.object"),
        ("fit low.wav -o wedge.stl", "try wedge.object"),
        ("design wedge.stl -o h@gh.wav --target low.wav@0,0,0", "try h@gh.object"),
        ("analyse wedge.stl -o no/folder.object", "does not exist"),
        ("analyse wedge.stl -o old.object --material cheese", "unknown material"),
        ("analyse wedge.stl -o old.object --size-m -1", "size_m"),
        ("analyse wedge.stl -o old.object --wall-m 2", "wall_m"),
        ("analyse wedge.stl -o old.object --resolution 3 --modes 0", "modes"),
        ("design wedge.stl -o old.object", "--target CLIP@X,Y,Z"),
        ("design wedge.stl -o old.object --target low.wav", "needs the form"),
        ("design wedge.stl -o old.object --target low.wav@0,top,0", "must be a number"),
        ("design wedge.stl -o low.wav --target low.wav@0,0,0", "already an input"),
        (f"design wedge.stl -o old.object {SMALL} --target none.wav@0,0,0", "none.wav"),
        (f"design wedge.stl -o old.object {SMALL} --target low.wav@90,0,0", "far from"),
        (f"design wedge.stl -o old.object {SMALL}" + 2 * " --target low.wav@0,0,0", "same point"),
        ("design old.object -o old.object --size-m 1", "are fixed"),
        ("design old.object -o old.object", "damaged"),
    ],
)
def test_bad_input_is_refused_and_harms_no_file(folder, line, message):
    (folder / "old.object").write_text("old")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(TreadleError, match=message):
        treadle(line)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
