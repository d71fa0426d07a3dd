"""Tests finding plugins and patches through entry points, with real distributions on sys.path that
are laid out as pip installs them."""

import os
import subprocess
import sys

import pytest
import soundfile

from benchmarks.shared.command import refusal, report, run

GOOD = """
from treadle import Parameter, plugin

@plugin(inputs=0)
class Steady:
    level = Parameter(0.25, 0, 1, "Its level.")

    def process(self, block):
        block.outputs[:] = self.level

def build(patch, level: float = 0.5):
    from treadle.plugins import Steady
    patch.headphones(Steady(channels=2, level=level))
"""
OFFERS = {
    "good": "[treadle.plugins]\nSteady = good:Steady\nGain = good:Steady\nOdd = good:build\n"
    "Twice = good:Steady\n[treadle.patches]\nsteady = good:build\n",
    "bad": "[treadle.plugins]\nBroken = bad:Broken\nTwice = bad:Twice\n"
    "[treadle.patches]\nbroken = bad:build\n",
}


@pytest.fixture
def env(tmp_path):
    (tmp_path / "good.py").write_text(GOOD)
    (tmp_path / "bad.py").write_text("import a_missing_dependency\n")
    for name, offers in OFFERS.items():
        info = tmp_path / f"{name}_sounds-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}-sounds\nVersion: 1.0")
        (info / "entry_points.txt").write_text(offers)
    return {**os.environ, "PYTHONPATH": str(tmp_path)}


def test_the_listing_has_what_works_and_names_what_does_not(env):
    listing = report("plugins", env=env)
    packages = {item["name"]: item.get("package") for item in listing["plugins"]}
    assert (packages["Steady"], packages["Gain"]) == ("good-sounds", None)
    broken, hidden, odd, twice = listing["messages"]
    assert "'Broken' of bad-sounds" in broken
    assert "a_missing_dependency" in broken
    assert "'Gain' of good-sounds is hidden" in hidden
    assert "good:build is not one" in odd
    assert "bad-sounds and good-sounds" in twice
    assert "Steady (good-sounds)" in run("plugins", env=env).stdout
    usage = report("plugins", "steady", env=env)["usage"]
    assert usage == "Steady(*, channels=1, name=None, **parameters)"


def test_an_installed_patch_plays_an_installed_plugin(env, tmp_path):
    output = tmp_path / "out.wav"
    report("render", "steady", "-o", output, "--seconds", 0.1, "--set", "level=0.125", env=env)
    assert (soundfile.read(output)[0] == 0.125).all()
    assert "bad-sounds" in refusal("render", "broken", "-o", output, env=env)
    listing = report("patches", env=env)
    assert listing["patches"][-1]["settings"] == {"level": 0.5}
    assert "'broken' of bad-sounds" in listing["messages"][0]


def test_no_package_is_looked_for_at_start_up(env):
    code = (
        "import importlib.metadata, treadle; importlib.metadata.entry_points = None\n"
        "treadle.render('walk', seconds=0.01)"
    )
    subprocess.run([sys.executable, "-c", code], env=env, check=True)
