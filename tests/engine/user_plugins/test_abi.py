"""Tests that a plugin of the first ABI still works, both as it was built then and when rebuilt."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from treadle import Parameter, Trigger, c_plugin, include_dir, render
from treadle.engine.native import ffi
from treadle.plugins import Gain

FROZEN = Path(__file__).with_name("abi_1")
STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
# The witness's outputs are whole numbers, which must pass under the headphones' ceiling.
HEADROOM = 1024
SOUND, MOVING, KIND, INDEX, VALUE_0, VALUE_2, FRAME, FACTS = range(8)
CONTROL = [
    (0.001, "midi", (0x92, 60, 127)),
    (0.002, "midi", (0x82, 60, 0)),
    (0.003, "witness.tap", 0.5),
    (0.004, "witness.second", 4),
    (0.005, "witness.fail", 1),
]


def heard_from(library):
    """Renders the plugin of abi_1/witness.c, and returns its eight outputs as columns."""

    @c_plugin(library, "abi_1", outputs=8, notes=True)
    class Witness:
        second = Parameter(3, 0, 9, "", smoothing_s=0)
        first = Parameter(1, 0, 9, "")
        fail, tap = Trigger(""), Trigger("")

    def pair(start):
        def build(patch):
            outputs = Witness(patch.mics(2), patch.keys())[start : start + 2]
            patch.headphones(Gain(outputs, gain_db=-20 * np.log10(HEADROOM)))

        levels = np.full((48_000, 2), [0.5, 0.25])
        return render(build, input=levels, control=CONTROL).headphones

    return (HEADROOM * np.hstack([pair(start) for start in (0, 2, 4, 6)])).round(3)


@pytest.mark.parametrize("headers", [FROZEN, include_dir()], ids=["as it was built", "rebuilt"])
def test_a_plugin_of_the_first_abi_finds_everything_in_its_place(tmp_path, headers):
    library = tmp_path / "witness.so"
    build = ["cc", "-std=c99", *STRICT, "-shared", "-fPIC", f"-I{headers}", FROZEN / "witness.c"]
    subprocess.run([*build, "-o", library], check=True)
    heard = heard_from(library)
    assert heard[[100, 200], SOUND].tolist() == [0.75, 1]
    assert heard[[100, 192], MOVING].tolist() == [0, 2]
    assert np.array_equal(heard[:240, FRAME], np.arange(240) % 100)
    assert np.flatnonzero(heard[:, KIND]).tolist() == [48, 96, 144]
    assert heard[48, KIND : VALUE_0 + 1].tolist() == [16, 2 * 128 + 60, 60]
    assert heard[96, KIND : INDEX + 1].tolist() == [17, 2 * 128 + 60]
    assert heard[144, KIND : VALUE_2 + 1].tolist() == [1, 0, 0.5, 3]
    assert heard[:6, FACTS].tolist() == [48, 2, 8, 3, 1, 0]
    assert heard[-6:, FACTS].tolist() == [48, 2, 8, 3, 1, 1]


def test_the_structs_that_come_in_arrays_keep_their_size():
    assert ffi.sizeof("treadle_event") == 32
    assert ffi.sizeof("treadle_parameter") == 2 * ffi.sizeof("void *")
