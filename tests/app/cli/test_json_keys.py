"""Pins the keys of the --json reports, which users' scripts read. None may ever be removed."""

import json

import numpy as np
import pytest
import soundfile
from typer.testing import CliRunner

from benchmarks.shared.signals import RATE, knock, noise
from tests.support.paths import FIXTURES
from tests.support.skipping import require
from treadle.cli import app, demo_score
from treadle.studio.grounds import fit

COUNTS = (
    "seconds frames rate_hz latency_frames xruns load peak_load levels steps notes limited_s "
    "bad_input_samples dropped_events delayed_commands messages caption rejected rejections"
)
KEYS = {
    "demo -o demo.wav": f"played out plot interrupted {COUNTS}",
    "render resonator -o out.wav --seconds 0.1": f"out shaker_out plot interrupted {COUNTS}",
    "play resonator --backend none --midi-port none --seconds 0.05": f"backend {COUNTS}",
    "devices": "devices midi_ports messages",
    "patches": "patches messages",
    "plugins": "plugins messages",
    "plugins gain": "name usage description parameters vectors",
    "doctor": "can_render can_play checks",
    "calibrate --input roads/wood/steps.wav -o floor.toml": (
        "out floor_size_m steps mics room messages"
    ),
    "ground list": "grounds shoes",
    "ground fit roads --like carpet -o mine.toml": "out like steps error_before_db error_db",
    "corpus build roads -o roads.corpus": "out unit_ms surfaces messages",
    "corpus report {fixtures}/corpus-1.corpus": "plot unit_ms surfaces messages",
    "lyrics show {fixtures}/lyrics.txt": "lines",
    "lyrics follow {fixtures}/lyrics.txt --keys a": "morae",
    "voice build bank -o my.voice": "out morae substitutes messages",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Returns a folder of inputs for the commands: recorded steps and a tiny UTAU bank."""
    folder = tmp_path_factory.mktemp("reports")
    (folder / "roads/wood").mkdir(parents=True)
    steps = noise(5, 1e-4)
    for seed, step in enumerate(map(knock, range(5))):
        steps[RATE + seed * 32_000 :][: len(step)] += 0.2 * step
    soundfile.write(folder / "roads/wood/steps.wav", steps, RATE, "FLOAT")
    (folder / "bank").mkdir()
    soundfile.write(folder / "bank/a.wav", 0.5 * (np.arange(4000) % 100 == 0), 16_000)
    (folder / "bank/oto.ini").write_text("".join(f"a.wav={v},20,50,0,20,0\n" for v in "aiueo"))
    return folder


@pytest.mark.parametrize("command", KEYS)
def test_a_report_keeps_its_keys(command, folder, monkeypatch):
    if command.startswith("voice build"):
        require("pyworld")
    monkeypatch.chdir(folder)
    monkeypatch.setattr(demo_score, "LENGTH_S", 0.5)
    monkeypatch.setattr(fit, "ROUNDS", 0)
    words = [word.format(fixtures=FIXTURES) for word in command.split()]
    result = CliRunner().invoke(app, [*words, "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    assert set(json.loads(result.stdout)) == set(KEYS[command].split())
