"""Tests that no helper process outlives a `treadle play` that is killed.

The effect of killing a helper itself is tested with that helper.
"""

import sys

import pytest

from benchmarks.shared.live.processes import children_of
from tests.support.live.hosting import is_running, needs_pyo
from tests.support.live.waiting import eventually

PATCH = """
from treadle.plugins import Mallets, Pyo, Transfer

def muffle(source):
    import pyo
    return pyo.Tone(source)

def build(patch):
    patch.headphones(Mallets(patch.keys()))
    patch.headphones(Pyo(muffle, patch.mics(1)))
    patch.headphones(Transfer(patch.mics(1), material="gravel"))
"""


@pytest.mark.needs("pyo", "cloudpickle")
@pytest.mark.slow
@needs_pyo
@pytest.mark.skipif(sys.platform != "linux", reason="finds the helpers in /proc")
def test_no_helper_outlives_a_killed_player(jack_server, tmp_path):
    (tmp_path / "patch.py").write_text(PATCH)
    jack_server.start(synchronous=False)
    player, _ = jack_server.play(tmp_path / "patch.py", "--backend=portaudio", "--device=system")
    helpers = children_of(player.pid)
    assert len(helpers) == 3, "the MIDI reader, pyo and the model"
    assert all(map(is_running, helpers))
    player.kill()
    eventually(lambda: not any(map(is_running, helpers)))
