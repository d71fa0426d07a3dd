"""Tests `treadle hrtf train` and `calibrate`, with made-up heads and a scripted listener."""

import json
import os
import pty
import subprocess
import sys
import termios

import numpy as np
import pytest
import sofar
from typer.testing import CliRunner

from benchmarks.shared.command import TREADLE
from benchmarks.shared.live.jack_server import read_until
from tests.support.live.waiting import eventually
from tests.support.made_up_heads import made_up_head, rings
from tests.support.skipping import require
from treadle import TreadleError
from treadle.cli import app
from treadle.plugins.binaural import Hrtf
from treadle.studio.personal_hrtf import Calibration


def hrtf(*arguments):
    """Runs a `treadle hrtf` command in this process, and returns the result."""
    return CliRunner().invoke(app, ["hrtf", *map(str, arguments)], catch_exceptions=False)


def report(*arguments):
    """Runs a `treadle hrtf` command with --json, and returns the parsed report."""
    return json.loads(hrtf(*arguments, "--json").stdout)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Returns a folder of four people's SOFA files, on three grids, at three rates and levels."""
    people = tmp_path_factory.mktemp("hrtf") / "people"
    people.mkdir()
    kinds = [(30, 44_100, 1), (20, 48_000, 100), (40, 96_000, 0.01), (30, 48_000, 1)]
    for person, (step_deg, rate_hz, gain) in enumerate(kinds):
        made_up_head(person, rings(step_deg), rate_hz, gain).save(people / f"{person}.sofa")
    made_up_head(101, rings(24), 48_000, 30).save(people.parent / "stranger.sofa")
    return people


@pytest.fixture(scope="module")
def model(folder):
    """Trains a generator on the four people, checks the report, and returns the model's path."""
    require("torch")
    path = folder.parent / "own.model"
    found = report("train", folder, "-o", path, "--steps", 60)
    assert set(found) == {"out", "people", "directions", "error_db"}
    assert (found["people"], found["directions"]) == (4, len(rings(30)))
    assert found["error_db"] < 1
    return path


@pytest.mark.slow
def test_a_trained_model_calibrates_a_simulated_stranger(folder, model, tmp_path):
    out, stranger = tmp_path / "me.sofa", folder.parent / "stranger.sofa"
    command = ("calibrate", "-o", out, "--simulate", stranger, "--model", model, "--comparisons")
    found = report(*command, 40)
    assert set(found) == {
        *("out", "answers", "comparisons", "certainty", "initial_distance_db", "distance_db")
    }
    assert (found["comparisons"], found["answers"]) == (40, None)
    assert found["distance_db"] < 0.7 * found["initial_distance_db"]
    assert list(tmp_path.iterdir()) == [out]
    assert sofar.read_sofa(out, verify=True, verbose=False).GLOBAL_License == "Made up."
    unbroken = Hrtf.load(out).responses
    report(*command, 15, "--answers", tmp_path / "kept")
    assert "holds 15 of the answers" in hrtf(*command, 40, "--answers", tmp_path / "kept").stderr
    assert np.array_equal(Hrtf.load(out).responses, unbroken)


@pytest.mark.needs("torch")
def test_training_names_what_it_leaves_out_and_resumes(folder, tmp_path, caplog):
    people = tmp_path / "people"
    people.mkdir()
    (people / "cut.sofa").write_bytes((folder / "0.sofa").read_bytes()[:5000])
    (people / "notes.txt").touch()
    made_up_head(0, rings()[:4]).save(people / "sparse.sofa")
    command = ("train", people, "-o", tmp_path / "own.model", "--steps")
    with pytest.raises(TreadleError, match="at least 3 people, and has 0"):
        hrtf(*command, 2)
    for cause in ("cut.sofa", "notes.txt is not a .sofa", "sparse.sofa has 4 directions"):
        assert cause in caplog.text
    for person in range(3):
        (people / f"{person}.sofa").symlink_to(folder / f"{person}.sofa")
    early_db = report(*command, 2)["error_db"]
    with pytest.raises(TreadleError, match="add --resume"):
        hrtf(*command, 20)
    assert report(*command, 20, "--resume")["error_db"] < early_db


@pytest.mark.needs("torch")
def test_bad_input_is_refused_and_harms_nothing(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    whole = (folder / "0.sofa").read_bytes()
    files = {"me.sofa": whole, "cut.sofa": whole[:5000], "text.sofa": b"no", "me.answers": b"no"}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    for arguments, cause in {
        "calibrate -o me.sofa --simulate cut.sofa": "cut.sofa",
        "calibrate -o me.sofa --simulate text.sofa": "text.sofa",
        "calibrate -o me.sofa --simulate none.sofa": "none.sofa",
        "calibrate -o me.sofa --simulate me.sofa": "already an input",
        "calibrate -o me.sofa --simulate kemar --device 1": "plays nothing",
        "calibrate -o me.sofa --simulate kemar --headphone-channels 3,4": "plays nothing",
        "calibrate -o me.sofa --headphone-channels 3": "each ear",
        "calibrate -o me.sofa --model text.sofa": "not a generator",
        "calibrate -o me.sofa --comparisons 0": "--comparisons = 0",
        "calibrate -o me.sofa": "me.answers is damaged",
        "calibrate -o me.wav": "try me.sofa",
        "calibrate -o gone/me.sofa": "gone does not exist",
        "train gone -o own.model": "gone is not a folder",
        "train . -o me.sofa": "try me.model",
        "train . -o own.model --resume": "leave out --resume",
    }.items():
        with pytest.raises(TreadleError, match=cause):
            hrtf(*arguments.split())
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == files


@pytest.mark.slow
def test_only_training_needs_pytorch(folder, model, tmp_path):
    script = "import sys; sys.modules['torch'] = None; from treadle.cli import main; main()"
    command = [sys.executable, "-c", script, "hrtf"]
    simulation = ["-o", tmp_path / "me.sofa", "--simulate", folder / "0.sofa", "--model", model]
    subprocess.run([*command, "calibrate", *simulation, "--comparisons", "1"], check=True)
    refused = subprocess.run([*command, "train", folder, "-o", "x.model"], capture_output=True)
    assert b"pip install 'treadle[train]'" in refused.stderr


@pytest.mark.slow
def test_a_listener_hears_answers_undoes_stops_and_goes_on(jack_server, model, tmp_path):
    jack_server.start()
    out = tmp_path / "me.sofa"
    command = [*TREADLE, "hrtf", "calibrate", "-o", out, "--model", model, "--comparisons", "4"]
    sitting = jack_server.spawn([*command, "--headphone-channels", "3,1"])
    assert "silent" not in read_until(sitting.stderr, "1 of 4: ")
    assert jack_server.connections() == {
        ("treadle:out_left", "system:playback_3"),
        ("treadle:out_right", "system:playback_1"),
    }
    output, errors = sitting.communicate("u\n1 b 5 u x 4 q 1", timeout=60)
    assert "nothing to undo" in errors
    assert "after comparison 2." in output
    assert "to go on" in output

    keyboard, terminal = pty.openpty()
    with subprocess.Popen(command, stdin=terminal, stderr=subprocess.PIPE) as sitting:
        try:
            for number, key in ((3, b"2"), (4, b"3")):
                read_until(sitting.stderr, f"{number} of 4: ")
                # Keys that come before it listens for them are dropped.
                eventually(lambda: not termios.tcgetattr(terminal)[3] & termios.ICANON)
                os.write(keyboard, key)
            assert sitting.wait(60) == 0
        finally:
            sitting.kill()
            os.close(keyboard)
            os.close(terminal)
    wanted = Calibration(model=model)
    for rating in (1, 4, 2, 3):
        wanted.answer(rating)
    assert np.allclose(Hrtf.load(out).responses, wanted.best().responses, atol=1e-4)


@pytest.mark.slow
def test_no_answer_is_taken_while_the_server_is_away(jack_server, model, tmp_path):
    jack_server.start()
    command = [*TREADLE, "hrtf", "calibrate", "-o", tmp_path / "me.sofa", "--model", model]
    sitting = jack_server.spawn(command)
    read_until(sitting.stderr, "1 of 100: ")
    jack_server.stop()
    read_until(sitting.stderr, "server has gone")
    _, errors = sitting.communicate("5 q", timeout=60)
    assert "Nothing is playing" in errors
    assert not list(tmp_path.iterdir())
