import numpy as np
import pytest

from benchmarks.shared.signals import RATE, db
from tests.support.live.driven_host import DrivenHost
from treadle import Patch, TreadleError, render
from treadle.engine.control.presets import Presets
from treadle.live.presets import LivePresets
from treadle.plugins import Footsteps, Gain, Walker

LEVEL = np.full(RATE // 4, 0.5)
FILE = """# Réglages
[[preset]]
name = "soft"
program = 2
gain.gain_db = -20
"steps.surface" = "snow"

[[mapping]]
controller = 7
name = "gain.gain_db"
low = -40
high = 0
channel = 3
"""


def build(patch):
    patch.headphones(Gain(patch.mics(1)))
    patch.add(Footsteps(Walker(steps_per_minute=0), name="steps"))


def level_db(control=(), patch=build, **options):
    rows = [(0.01, "midi", message) for message in control]
    return round(
        db(
            render(patch, input=LEVEL, control=rows, seconds=0.2, **options).headphones[-1, 0] / 0.5
        ),
        2,
    )


@pytest.fixture
def file(tmp_path):
    (tmp_path / "presets.toml").write_text(FILE, "utf-8")
    return tmp_path / "presets.toml"


def test_a_program_change_or_a_name_loads_a_preset(file):
    assert level_db(presets=file) == 0
    assert level_db(["program_change program=1"], presets=file) == -20
    assert level_db(["program_change program=0"], presets=file) == 0
    assert level_db(presets=file, preset="soft") == -20
    assert level_db(presets=file, preset="soft", settings={"gain.gain_db": -3}) == -3
    with pytest.raises(TreadleError, match="Did you mean 'soft'"):
        level_db(presets=file, preset="sfot")


def test_a_mapping_scales_its_controller_and_keeps_to_its_channel(file):
    assert level_db(["control_change channel=2 control=7 value=0"], presets=file) == -40
    assert level_db(["control_change channel=2 control=7 value=64"], presets=file) == -19.84
    assert level_db(["control_change channel=1 control=7 value=0"], presets=file) == 0


def test_a_patch_maps_bend_buttons_and_pads():
    def mapped(patch):
        build(patch)
        patch.map_controller("bend", "gain.gain_db", low=-12, high=0)
        patch.map_controller(80, "walker.step")
        patch.map_controller("note 36", "walker.step")

    assert level_db(["pitchwheel pitch=0"], mapped) == -6
    messages = [f"control_change control=80 value={value}" for value in (127, 127, 0, 127)]
    messages += ["note_on note=36 velocity=64", "note_on note=36 velocity=0", "note_on note=37"]
    rows = [(0.1 * number, "midi", message) for number, message in enumerate(messages)]
    events = render(mapped, control=rows, settings={"walker.variation": 0}, seconds=1).events
    assert [(event.time_s, round(event.strength, 1)) for event in events] == [
        (0, 0.6),
        (0.3, 0.6),
        (0.4, 0.3),
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("gain.gain_db = -20", "gain.gain = -20", "line 5: unknown parameter.*'gain.gain_db'"),
        ("= -20", "= 99", "line 5: gain.gain_db = 99 is out of range"),
        ('"snow"', '"snwo"', "line 6: unknown value.*'snow'"),
        ('"snow"', '"shed.toml"', "line 6: unknown value.*only if the patch was built with it"),
        ("program = 2", "program = 0", "line 4: program = 0 is out of range"),
        ("controller = 7", "controller = 500", "line 9: 500 is no controller"),
        ("low =", "lo =", "line 11: unknown key.*'low'"),
        ('name = "gain.gain_db"', 'name = "volume"', "line 10: unknown parameter"),
        ("# Réglages", "format = 2", "line 1: format 2 is newer"),
    ],
)
def test_a_mistake_gets_its_line(file, old, new, message):
    file.write_text(FILE.replace(old, new), "utf-8")
    with pytest.raises(TreadleError, match=rf"presets\.toml, {message}"):
        level_db(presets=file)


def test_what_is_learned_and_saved_works_at_once_and_from_the_file(file):
    patch = Patch()
    build(patch)
    host = DrivenHost(patch)
    live = LivePresets(host, Presets(file))

    def play(*messages):
        for message in messages:
            host.set("midi", message)
        left = host.run(LEVEL)
        live.poll()
        return round(db(left[-1] / 0.5), 2)

    live.learn("gain.gain_db", -30, 0)
    live.learn("walker.step", None, None)
    knob = "control_change control=21 value={}"
    play("note_on note=60", cc_bank := "control_change control=0", knob.format(5), knob.format(6))
    play(cc_bank, "note_on note=38")
    assert play(knob.format(0)) == -30
    assert host.values()["gain.gain_db"] == -30
    play("note_on note=38")
    assert host.status().steps == 1
    host.set("headphones.gain_db", 6)
    live.save("quiet", None)
    host.set("headphones.gain_db", 0)
    live.load("soft")
    assert play() == -20
    assert host.values()["steps.surface"] == "snow"
    assert play("program_change program=0") == -30
    live.save("soft", None)

    assert "# Réglages" in file.read_text("utf-8")
    assert level_db(presets=file, preset="quiet") == -30
    assert level_db(["program_change program=1"], presets=file) == -30
    assert level_db([knob.format(0)], presets=file) == -30
    assert level_db(["control_change channel=2 control=7 value=0"], presets=file) == 0
