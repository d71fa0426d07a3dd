"""Tests swapping a playing engine's graphs and assets, such as the modes of a modal bank."""

import gc
import json
import sys
import weakref

import pytest

from tests.support.live.waiting import eventually
from treadle import Engine
from treadle.plugins import Noise


def swapped(jack_server, arguments):
    program = (
        f"from benchmarks.shared.live.load import swaps; print(json.dumps(swaps({arguments})))"
    )
    child = jack_server.spawn([sys.executable, "-c", f"import json; {program}"])
    output, errors = child.communicate(timeout=300)
    assert child.returncode == 0, errors
    return json.loads(output)


@pytest.mark.slow
def test_a_thousand_swaps_neither_crash_nor_click_nor_grow(jack_server, monkeypatch):
    jack_server.start(inputs=0)
    # Freed memory is overwritten, so that using it crashes or is heard.
    monkeypatch.setenv("MALLOC_PERTURB_", "165")
    monkeypatch.setenv("PYTHONMALLOC", "malloc")
    found = swapped(jack_server, "1000")
    assert found["peak_db"] > -40
    assert found["quietest_10_ms_db"] > -30
    assert found["click_db"] < -40
    # Each graph holds about 100 kB, so keeping them would add 80 MB.
    assert found["grown_mb"] < 8
    assert found["grown_objects"] < 800
    assert found["messages"] == 0
    assert swapped(jack_server, "25, crossfade_s=0")["click_db"] > -20


def test_a_burst_of_swaps_leaves_at_most_one_waiting_ahead_of_a_mute():
    def build(patch):
        patch.headphones(Noise())

    with Engine(build, backend="none") as engine:
        host, max_loaded = engine._session.host, 0
        for _ in range(30):
            engine.swap(build, crossfade_s=5)
            host.poll()
            max_loaded = max(max_loaded, len(host._reclaimer.graphs))
        assert max_loaded <= 4


def test_a_setting_wins_over_what_build_assigns_to_a_node_that_is_playing():
    hiss = Noise(name="hiss")

    def build(patch):
        hiss.level_db = -6
        patch.headphones(hiss)

    with Engine(build, backend="none") as engine:
        engine.swap(build, settings={"hiss.level_db": -40})
        engine.wait(0.05)
        assert hiss.level_db == -40


def test_an_old_patch_is_freed_with_no_garbage_collection():
    built = []

    def build(patch):
        built.append(weakref.ref(hiss := Noise()))
        patch.headphones(hiss)

    gc.disable()
    try:
        with Engine(build, backend="none") as engine:
            engine.swap(build)
            eventually(lambda: built[0]() is None)
            assert built[1]() is not None
    finally:
        gc.enable()
