"""Tests the headphone and shaker levels and limits across patch swaps and reloads, on the clock
backend."""

import pytest

from tests.support.live.waiting import eventually
from treadle import Engine, PatchWatcher
from treadle.plugins import Noise

LEVEL = "headphones.gain_db"
FILE = """from treadle.plugins import Noise
def build(patch{setting}):
    patch.headphones(Noise(name="take{take}", level_db={noise}))
    patch.headphones.gain_db = {level_db}
"""


def asking(level_db):
    def build(patch):
        patch.headphones(Noise())
        if level_db is not None:
            patch.headphones.gain_db = level_db

    return build


@pytest.mark.parametrize(
    ("first", "turned_to", "then", "expected"),
    [
        (-12, None, [None], -12),
        (-12, None, [-6], -6),
        (-12, None, [None, -6], -6),
        (-12, -3, [-12], -3),
        (-12, -40, [-6], -40),
        (-12, -40, [None, -12], -40),
        (-12, -40, [-50], -50),
    ],
)
def test_a_patch_moves_a_level_only_by_asking_anew_and_never_up_from_the_users(
    first, turned_to, then, expected
):
    with Engine(asking(first), backend="none") as engine:
        if turned_to is not None:
            engine.set(LEVEL, turned_to)
        for level_db in then:
            engine.swap(asking(level_db))
        assert engine.controls()[LEVEL] == expected


def test_a_setting_holds_against_a_patch_and_yields_to_another_setting():
    with Engine(asking(None), settings={LEVEL: -30}, backend="none") as engine:
        engine.swap(asking(-3))
        assert engine.controls()[LEVEL] == -30
        engine.swap(asking(-3), settings={LEVEL: -10})
        assert engine.controls()[LEVEL] == -10


def test_a_fader_on_a_master_level_ends_at_0_db_unless_told():
    with Engine(asking(-12), backend="none", midi_port="none") as engine:
        for high, expected in ((None, 0), (6, 6)):
            before = engine.controls()[LEVEL]
            engine.map_controller(7, LEVEL, high=high)
            engine.set("midi", "control_change control=7 value=127")
            eventually(lambda before=before: engine.controls()[LEVEL] != before)
            assert engine.controls()[LEVEL] == expected


def test_a_save_keeps_a_turned_down_level_and_the_settings_last_played(tmp_path):
    path, setting = tmp_path / "mine.py", ", noise_db: float = -20"

    def save(take, **parts):
        path.write_text(FILE.format(take=take, level_db=-3, **parts))
        return eventually(lambda: engine.controls().get(f"take{take}.level_db"))

    path.write_text(FILE.format(take=0, level_db=-3, setting=setting, noise="noise_db"))
    with Engine(path, backend="none") as engine, PatchWatcher(engine, path):
        engine.set(LEVEL, -50)
        engine.swap(path, settings={"noise_db": -33})  # as the panel does
        assert save(1, setting=setting, noise="noise_db") == -33
        assert save(2, setting="", noise=-44) == -44
        assert engine.controls()[LEVEL] == -50
    assert engine.status().messages[-1] == "Reloaded mine.py. It has no setting noise_db any more."
