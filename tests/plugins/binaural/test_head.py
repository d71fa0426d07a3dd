"""Tests head tracking, against SciPy's rotations."""

import socket

import numpy as np
import pytest
import soundfile
from scipy.spatial.transform import Rotation

from benchmarks.shared.live.osc import message
from benchmarks.shared.signals import RATE, error_db, noise, rms_db
from tests.support.heads import hear, left_over_right_db
from tests.support.live.waiting import eventually
from treadle import ControlRecorder, Engine, OscServer, Patch, TreadleError, render
from treadle.plugins import Binaural, Feet, Footsteps, Head, Noise, Soundscape, Walker

SOUND = noise(0.12, 0.02)
SETTLED = slice(round(0.07 * RATE), len(SOUND))
WORLD = np.array([1.2, 0.9, -0.4])
TO_UNITY = np.array([[0, -1, 0], [0, 0, 1], [1, 0, 0]])
ROTATIONS = [
    *Rotation.random(3, random_state=0),
    Rotation.from_euler("ZYX", [40, -90, 25], degrees=True),  # straight up
    Rotation.from_euler("ZYX", [170, 90, -60], degrees=True),
]


def tracked(*control):
    """Renders a binaural source at a fixed world position under these control rows, and returns
    both ears' output once it has settled."""
    rows = [(0, "source.position_m", WORLD), *control]
    return render("binaural", input=SOUND, control=rows).headphones[SETTLED]


def seen_from(rotation):
    """Returns the reference output for a head with this rotation, by placing the source directly at
    its head-relative direction with no head tracking."""
    x, y, z = rotation.inv().apply(WORLD)
    azimuth, elevation = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    place = {"azimuth_deg": azimuth, "elevation_deg": elevation}
    return hear(SOUND, distance_m=np.linalg.norm(WORLD), **place)[SETTLED]


@pytest.mark.filterwarnings("ignore:Gimbal lock")
@pytest.mark.parametrize("rotation", ROTATIONS)
def test_every_way_to_give_an_orientation(rotation):
    yaw, dip, roll = rotation.as_euler("ZYX", degrees=True)
    in_unity = Rotation.from_matrix(TO_UNITY @ rotation.as_matrix() @ TO_UNITY.T)
    ways = {
        "angles_deg": (yaw, -dip, roll),
        "quaternion": -3 * np.roll(rotation.as_quat(), 1),
        "unity_quaternion": in_unity.as_quat(),
        "unity_angles_deg": in_unity.as_euler("zxy", degrees=True)[[1, 2, 0]] % 360,
    }
    expected = seen_from(rotation)
    for name, value in ways.items():
        assert error_db(tracked((0.01, f"head.{name}", value)), expected) < -60, name


def test_the_angles_mean_what_they_say():
    def balance_db(**settings):
        settings = {name.replace("_", ".", 1): value for name, value in settings.items()}
        return left_over_right_db(render("binaural", input=SOUND, settings=settings).headphones)

    assert balance_db(head_yaw_deg=90) < -6
    assert balance_db(head_roll_deg=90, source_elevation_deg=90) > 6
    looking_up = {"head.pitch_deg": 40, "source.elevation_deg": 40}
    heard = render("binaural", input=SOUND, settings=looking_up).headphones
    assert error_db(heard, hear(SOUND)) < -60


def test_a_position_in_unitys_axes():
    heard = tracked((0, "source.unity_position_m", TO_UNITY @ WORLD))
    assert error_db(heard, seen_from(Rotation.identity())) < -60


def test_recentring_undoes_a_trackers_heading_and_its_tilt_on_the_head():
    heading, mount = Rotation.from_euler("z", 2.2), Rotation.from_euler("YX", [0.4, -0.3])
    reported = [
        np.roll((heading * t * mount).as_quat(), 1) for t in (Rotation.identity(), ROTATIONS[0])
    ]
    start = [(0, "head.quaternion", reported[0]), (0.0051, "head.recentre", 1)]
    assert error_db(tracked(*start), seen_from(Rotation.identity())) < -60
    assert (
        error_db(tracked(*start, (0.02, "head.quaternion", reported[1])), seen_from(ROTATIONS[0]))
        < -60
    )


def test_vectors_can_be_assigned_and_bad_ones_change_nothing():
    head = Head()
    head.unity_quaternion = (0, 0.5**0.5, 0, 0.5**0.5)
    assert head.yaw_deg == pytest.approx(-90)
    for bad, cause in [((0, 0, 0, 0), "no rotation"), ((1, 0, 0), "4 numbers"), (7, "w x y z")]:
        with pytest.raises(TreadleError, match=cause):
            head.quaternion = bad
    assert head.yaw_deg == pytest.approx(-90)
    with pytest.raises(TreadleError, match="head takes a Head"):
        Binaural(Noise(), head="kemar")


def scene_heard(scene, yaw_deg):
    """Returns a Soundscape as heard by a head at this yaw, or with no Head for None."""
    patch = Patch()
    patch.headphones(Soundscape(scene, head=None if yaw_deg is None else Head(yaw_deg=yaw_deg)))
    return render(patch, seconds=1.5).headphones


@pytest.mark.parametrize("name", ["scene.toml", "left.wav"])
def test_a_soundscape_stays_put_as_the_head_turns(tmp_path, name):
    layer = '[[layer]]\nsound = "leaves"\nlevel_db = -30\nazimuth_deg = [60, 60]\n'
    (tmp_path / "scene.toml").write_text(f"echo_db = -120\n{layer}")
    soundfile.write(tmp_path / "left.wav", np.c_[noise(2), np.zeros(2 * RATE)], RATE)
    ahead, facing, past = (scene_heard(tmp_path / name, yaw) for yaw in (0, 60, 120))
    assert left_over_right_db(ahead) > 6
    assert abs(left_over_right_db(facing)) < 0.5
    assert left_over_right_db(past) < -6


def test_each_step_starts_at_its_own_foot_below_the_head():
    def heard(place):
        patch = Patch()
        steps = Footsteps(Walker(steps_per_minute=0, name="walker"), surface="concrete", width=0)
        patch.headphones(place(steps))
        control = [(0, "walker.across", 0.1), (0.1, "walker.step", 1)]
        control += [(0.5, "walker.across", 0.9), (0.6001, "walker.step", 1)]
        ears = render(patch, control=control, seconds=0.7).headphones
        return [ears[round(time_s * RATE) :][:240] for time_s in (0.1, 0.6)]

    left, right = heard(Feet)
    assert left_over_right_db(left) > 2 > -2 > left_over_right_db(right)
    turned, _ = heard(lambda steps: Feet(steps, head=Head(yaw_deg=180)))
    assert left_over_right_db(turned) < -2
    # Leaning to the right turns the right ear to the floor.
    for step in heard(lambda steps: Feet(steps, head=Head(roll_deg=90))):
        assert left_over_right_db(step) < -5


def test_walk_is_as_loud_with_an_hrtf_and_feels_the_same():
    plain, placed, turned = (
        render("walk", settings={"soundscape": "forest", **more}, seconds=2)
        for more in ({}, {"hrtf": "kemar"}, {"hrtf": "kemar", "head.yaw_deg": 90})
    )
    assert rms_db(placed.headphones) == pytest.approx(rms_db(plain.headphones), abs=2)
    assert np.array_equal(placed.shaker, plain.shaker)
    assert error_db(turned.headphones, placed.headphones) > -20


def test_tracking_over_osc_is_applied_whole_and_replays(jack_server, tmp_path):
    jack_server.start(inputs=0)
    control = tmp_path / "take.csv"
    packets = [
        message("/head/unity_quaternion", 0.0, 0.5, 0.0, 0.5),
        message("/head/quaternion", 1.0, float("nan"), 0.0, 0.0),
        message("/source/position_m", 0, 0, 2),
        message("/source/position_m", 1, 1),
        message("/head/recentre"),
    ]
    with (
        Engine("binaural", backend="jack") as engine,
        OscServer(engine, 0) as server,
        ControlRecorder(engine, control),
        socket.socket(type=socket.SOCK_DGRAM) as tracker,
    ):
        for packet in packets:
            tracker.sendto(packet, ("127.0.0.1", server.port))
        eventually(lambda: server.counts().applied + server.counts().refused == 5)
        assert server.counts().refused == 2
        values = engine.controls()
    assert (values["head.yaw_deg"], values["source.elevation_deg"]) == pytest.approx((-90, 90))
    rows = [line.split(",") for line in control.read_text("utf-8-sig").splitlines()][-7:]
    assert [row[1] for row in rows[:3]] == ["head.yaw_deg", "head.pitch_deg", "head.roll_deg"]
    assert len({row[0] for row in rows[:3]}) == 1
    settled_s = float(rows[-1][0]) + 0.1
    replayed = render("binaural", control=control, seconds=settled_s + 1).headphones
    overhead = {"source.elevation_deg": 90, "source.distance_m": 2}
    expected = render("binaural", settings=overhead, seconds=settled_s + 1).headphones
    start = round(settled_s * RATE)
    assert error_db(replayed[start:], expected[start:]) < -60
