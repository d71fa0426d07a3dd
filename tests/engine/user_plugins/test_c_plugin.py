"""Tests that a user's C plugin plays, and that a library that does not fit is explained."""

import shutil

import numpy as np
import pytest

from benchmarks.shared.c_plugins import build_library
from benchmarks.shared.signals import RATE
from tests.support.paths import ROOT
from treadle import Parameter, TreadleError, c_plugin, render

EXAMPLES = ROOT / "examples"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Returns a folder with the tremolo example and some faulty libraries, all built."""
    folder = tmp_path_factory.mktemp("c")
    build_library(EXAMPLES / "tremolo.c", folder)
    build_library(ROOT / "tests/support/kernels/plugins.c", folder)
    forgetful = (EXAMPLES / "tremolo.c").read_text().replace(".state_bytes = state_bytes,", "")
    (folder / "stateless.c").write_text(forgetful)
    build_library(folder / "stateless.c", folder, "-Wno-unused")
    shutil.copy(EXAMPLES / "tremolo.py", folder)
    return folder


def test_the_example_follows_its_formula(folder):
    levels, control = np.full((RATE // 2, 2), [0.5, -0.25]), [(0.25, "tremolo.restart", 1)]
    output = render(folder / "tremolo.py", input=levels, control=control).headphones
    gain = 1 - 0.8 * np.sin(np.pi * 5 * np.arange(RATE // 4) / RATE) ** 2
    assert np.allclose(output, levels * np.tile(gain, 2)[:, None], atol=1e-6)


@pytest.mark.parametrize(
    ("library", "symbol", "message"),
    [
        ("absent.so", "tremolo", "there is no library .*absent.so. Build it: cc "),
        ("tremolo.py", "tremolo", "tremolo.py does not load"),
        ("tremolo.so", "vibrato", "has no symbol 'vibrato'"),
        ("stateless.so", "tremolo", "set its `.state_bytes`"),
        ("plugins.so", "from_the_future", "has plugin ABI 2"),
        ("tremolo.so", "tremolo", r"declares the parameters \['depth'\].*\['speed_hz', 'depth'\]"),
    ],
)
def test_a_library_that_does_not_fit_is_explained(folder, library, symbol, message):
    class Wrong:
        depth = Parameter(0, 0, 1, "A depth.")

    with pytest.raises(TreadleError, match=message):
        c_plugin(folder / library, symbol)(Wrong)


@pytest.mark.parametrize("size", ["(size_t)-1", "(size_t)1 << 40"])
def test_an_absurd_size_of_state_is_refused(tmp_path, size):
    greedy = (EXAMPLES / "tremolo.c").read_text().replace("sizeof(state)", size)
    (tmp_path / "tremolo.c").write_text(greedy)
    build_library(tmp_path / "tremolo.c", tmp_path)
    with pytest.raises(TreadleError, match=r"'tremolo' asks for 1[\d,]+ bytes.*`state_bytes`"):
        render(shutil.copy(EXAMPLES / "tremolo.py", tmp_path), seconds=0.01)
