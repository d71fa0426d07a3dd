"""Tests each way of installing Treadle, into an empty environment."""

import json
import os
import subprocess
import sys

import pytest

from tests.support.paths import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.needs("build")]


def environment():
    """Returns the environment variables for an install, with optimisation off.

    Optimising three more builds would take minutes, and show nothing about packaging.
    """
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return {**inherited, "TREADLE_CFLAGS": "-O0 -g0"}


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """Returns the argument to give pip for a wheel, an sdist and a Git install.

    All are built from the last commit, so that a file that was never added to Git makes the tests
    fail.
    """
    clone = tmp_path_factory.mktemp("clone")
    subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
    build = [sys.executable, "-m", "build", clone]
    subprocess.run(build, check=True, capture_output=True, env=environment())
    (wheel,), (sdist,) = clone.glob("dist/*.whl"), clone.glob("dist/*.tar.gz")
    return {"wheel": wheel, "sdist": sdist, "git": f"git+{ROOT.as_uri()}"}


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_it_installs_and_renders_outside_the_checkout(sources, tmp_path, kind):
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "env"], check=True)
    tools = tmp_path / "env" / "bin"
    outside = {"cwd": tmp_path, "env": environment()}
    subprocess.run(
        [tools / "pip", "install", "-q", "--no-compile", sources[kind]], check=True, **outside
    )
    command = [tools / "treadle", "render", "walk", "-o", "walk.wav", "--json"]
    counts = json.loads(subprocess.check_output(command, **outside))
    assert counts["steps"] == 9
    assert counts["levels"]["headphones_db"][0] > -24
    checks = json.loads(subprocess.check_output([command[0], "doctor", "--json"], **outside))
    advice = {check["name"]: check["detail"] for check in checks["checks"] if not check["ok"]}
    assert checks["can_render"]
    assert "pip install 'treadle[learned]'" in advice["Extra: learned"]
    # These need the data files of the package.
    for patch in ("sing", "mallets", "reverb") if kind == "wheel" else ():
        subprocess.run([*command[:2], patch, *command[3:]], check=True, **outside)
    assert list(tmp_path.glob("env/lib/*/site-packages/treadle/include/treadle_plugin.h"))
