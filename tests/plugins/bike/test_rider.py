"""Tests Bike: its bumps, its sources of speed, its timeout and its surfaces."""

import numpy as np
import pytest

import treadle
from benchmarks.shared.riding.ridges import felt_at_s, repeated, ridge_map
from treadle import TreadleError
from treadle.plugins import Bike, Gain

RATE_HZ = 48_000


def watched(signals, seconds, control=(), pulses=None, **options):
    """Renders a Bike, and returns the one or two of its signals that are named, and the result.

    The signals are read through the headphones.
    """

    def build(patch):
        bike = Bike(None if pulses is None else patch.mics(1), name="bike", **options)
        known = {"speed": bike.road_speed_mps, **bike.tyre_signals}
        patch.headphones(Gain([known[signal] for signal in signals], gain_db=-40))

    source = None if pulses is None else pulses[:, None].astype(np.float32)
    result = treadle.render(build, seconds=seconds, control=control, input=source)
    return 100 * result.headphones.T, result


def speeds(seconds, control=(), **options):
    """Renders a Bike, and returns its speed at every frame."""
    return watched(["speed"], seconds, control, **options)[0][0]


def at(values, time_s):
    return values[round(time_s * RATE_HZ)]


def shaken(seconds, control=(), rate_hz=RATE_HZ, **options):
    """Renders a Bike, and returns what the shaker plays."""

    def build(patch):
        patch.shaker(Bike(name="bike", **options))

    return treadle.render(build, seconds=seconds, control=control, rate_hz=rate_hz).shaker


@pytest.fixture
def ridge(tmp_path):
    """Returns Bike's options for a map 20 m wide with one ridge, 3 m from its left edge."""
    return {"heightmap": ridge_map(tmp_path / "ridge.png", 3), "map_width_m": 20}


@pytest.mark.parametrize("rate_hz", [44_100, 96_000])
@pytest.mark.parametrize("speed_mps", [1.5, 5, 12])
def test_a_ridge_is_felt_on_time_under_each_wheel_and_nowhere_else(ridge, speed_mps, rate_hz):
    shaker = shaken(0.5 + 5 / speed_mps, rate_hz=rate_hz, speed_mps=speed_mps, **ridge)
    for distance_m in (3, 4.05):
        expected_s = distance_m / speed_mps
        assert 0 < felt_at_s(shaker, rate_hz, expected_s) - expected_s < 0.01
    assert np.abs(shaker[: round(2.99 / speed_mps * rate_hz)]).max() < 1e-6


def test_the_rear_wheel_follows_by_distance_when_the_speed_changes(ridge):
    shaker = shaken(2, [(0.7, "bike.speed_mps", 1)], speed_mps=5, wheelbase_m=1.2, **ridge)
    assert felt_at_s(shaker, RATE_HZ, 1.4) == pytest.approx(1.405, abs=0.005)


def test_a_ridge_is_harder_at_a_higher_speed(ridge):
    peaks = [np.abs(shaken(2, speed_mps=speed, **ridge)).max() for speed in (2, 4, 8)]
    assert np.all(np.diff(20 * np.log10(peaks)) > 2)


def test_texture_coordinates_steer_and_the_map_is_read_between_their_frames(ridge):
    """Checks that texture coordinates position the bike, and that the height map is read between
    their updates.

    The bike rides right to left from 8 m, with 20 updates a second, none of which falls on the
    ridge.
    """
    control = [
        (time_s, f"bike.texture_{axis}", place)
        for time_s in np.arange(0, 1.5, 0.05)
        for axis, place in (("u", (8.1 - 5 * time_s) / 20), ("v", 0.5))
    ]
    shaker = shaken(1.5, control, speed_mps=5, **ridge)
    expected_s = (8.1 - 3.02) / 5
    assert felt_at_s(shaker, RATE_HZ, expected_s) == pytest.approx(expected_s + 0.005, abs=0.005)


def test_a_jump_onto_high_ground_is_no_bump(tmp_path):
    plateau = ridge_map(tmp_path / "plateau.png", 10, thickness_m=9)
    jump = [(0.5, "bike.texture_u", 0.6)]
    assert np.abs(shaken(1, jump, speed_mps=5, heightmap=plateau, map_width_m=20)).max() < 1e-3


def test_a_sent_height_is_felt_under_each_wheel():
    shaker = shaken(1, [(0.5, "bike.height", 1)], speed_mps=5)
    for expected_s in (0.5, 0.71):
        assert 0 < felt_at_s(shaker, RATE_HZ, expected_s) - expected_s < 0.01


def test_the_frame_rate_of_sent_heights_is_not_felt():
    slope = [(frame / 60, "bike.height", frame / 120) for frame in range(120)]
    step = shaken(1, [(0.5, "bike.height", 1 / 120)], speed_mps=5)
    assert np.abs(shaken(2, slope, speed_mps=5)[RATE_HZ:]).max() < 0.03 * np.abs(step).max()


def test_the_later_of_speed_and_turning_counts():
    control = [(0.1, "bike.wheel_rad_s", 20), (0.2, "bike.speed_mps", -3)]
    speed = speeds(0.3, control, wheel_diameter_m=0.5)
    assert [at(speed, t) for t in (0.05, 0.15, 0.25)] == pytest.approx([0, 5, 3], abs=1e-3)


@pytest.mark.parametrize("time_s", [0, 0.5])
def test_it_cruises_until_a_speed_arrives_even_if_that_is_zero(time_s):
    speed = speeds(1, [(time_s, "bike.speed_mps", 0)], cruise_mps=5)
    assert not speed[round((time_s + 0.01) * RATE_HZ) :].any()
    assert at(speed, 0.3) == pytest.approx(5 if time_s else 0, rel=0.16)


@pytest.mark.parametrize(("magnets", "speed_mps"), [(1, 7), (4, 3)])
def test_bouncing_wheel_pulses_give_the_speed_until_they_stop(magnets, speed_mps):
    gap_s = np.pi * 0.68 / magnets / speed_mps
    pulses = np.random.default_rng(0).normal(0, 0.003, 3 * RATE_HZ)
    click = np.exp(-np.arange(200) / 20)
    for time_s in np.arange(0.05, 2, gap_s):
        for late_s, size in ((0, 0.5), (0.003, 0.3), (0.012, -0.5)):
            pulses[round((time_s + late_s) * RATE_HZ) :][:200] += size * click
    speed = speeds(3, pulses=pulses, pulses_per_turn=magnets)
    assert speed[RATE_HZ : 2 * RATE_HZ] == pytest.approx(speed_mps, rel=0.002)
    assert at(speed, 2 + 2 * gap_s) == 0


def test_knocks_on_an_open_microphone_are_no_wheel():
    knocks = np.zeros(3 * RATE_HZ)
    knocks[[5000, 15_000, 60_000, 80_000]] = 0.5
    (speed, _), result = watched(["speed"], 3, pulses=knocks, cruise_mps=5)
    assert speed[RATE_HZ:].min() > 4
    assert not result.status.messages


def test_pulses_say_that_they_have_taken_over():
    """Checks that the engine logs a notice when wheel pulses take over control of the speed.

    Footsteps on a floor microphone are also evenly spaced, and would otherwise stop the automatic
    tour with no explanation.
    """
    steps = np.zeros(RATE_HZ)
    steps[100::12_000] = 0.5
    (message,) = watched(["speed"], 1, pulses=steps, cruise_mps=5)[1].status.messages
    assert "pulses=false" in message


WAVERING = [(frame / 30, "bike.speed_mps", 5 + 0.01 * np.sin(frame**2)) for frame in range(60)]
STEADY_RIGS = {
    "heartbeat": [(0, "bike.speed_mps", 5), *repeated("bike.heartbeat", 1, 2.01, 0.2)],
    "stream": repeated("bike.speed_mps", 5, 2, 1 / 60),
    "turning": repeated("bike.wheel_rad_s", 5 / 0.34, 2.01, 0.1),
    "wavering": WAVERING,
}


@pytest.mark.parametrize("rig", STEADY_RIGS)
def test_a_steady_rig_that_stops_fades_out_and_can_come_back(rig):
    (speed, _), result = watched(["speed"], 5, [*STEADY_RIGS[rig], (4, "bike.heartbeat", 1)])
    assert speed[RATE_HZ // 10 : round(2.6 * RATE_HZ)].min() > 4.9
    assert 1 < at(speed, 3) < 4
    assert at(speed, 3.4) == 0
    assert at(speed, 4.5) > 4.9
    assert "stopped sending" in "".join(result.status.messages)


def test_a_slow_heartbeat_is_waited_for():
    speed = speeds(6, repeated("bike.heartbeat", 1, 6, 2), speed_mps=5)
    assert speed[RATE_HZ // 10 :].min() > 4.9


@pytest.mark.parametrize(
    "control",
    [
        [(0.5, "bike.speed_mps", 5)],
        [(frame / 60, "bike.speed_mps", frame / 24) for frame in range(121)],
        [(0, "bike.speed_mps", 5), (0.5, "bike.speed_mps", 5, 1.0)],
    ],
    ids=["once", "speeding up", "ramp"],
)
def test_a_rig_that_sends_only_changes_keeps_rolling(control):
    assert at(speeds(8, control), 7.9) == pytest.approx(5, abs=1e-3)


def test_each_surface_fades_smoothly_even_when_changes_overtake_each_other():
    control = [(0.2, "bike.surface", "gravel"), (0.3, "bike.surface", "leaves")]
    (first, second), _ = watched(["surface", "blend_surface"], 1, control)
    (blend, _), _ = watched(["blend"], 1, control)
    fractions = np.array(
        [(np.rint(first) == k) * (1 - blend) + (np.rint(second) == k) * blend for k in range(3)]
    )[:, RATE_HZ // 10 :]
    assert np.abs(np.diff(fractions)).max() < 1e-3
    assert fractions[:, 0] == pytest.approx([1, 0, 0], abs=1e-4)
    assert fractions[:, -1] == pytest.approx([0, 0, 1], abs=1e-4)


@pytest.mark.parametrize("roughness", [0, 0.1])
def test_the_height_leads_the_target_which_still_covers_the_corpus_evenly(roughness):
    heights = 0.5 + roughness * np.random.default_rng(0).normal(size=400)
    control = [(k / 10, "bike.height", height) for k, height in enumerate(heights)]
    (target, _), _ = watched(["target_x"], 40, control, speed_mps=5)
    fractions = np.histogram(target, 4, (0, 1))[0] / len(target)
    assert fractions == pytest.approx(0.25, abs=0.06)
    if roughness:
        assert np.corrcoef(target[RATE_HZ // 20 :: RATE_HZ // 10], heights)[0, 1] > 0.6


def test_bad_arguments_are_named():
    with pytest.raises(TreadleError, match="one channel of wheel pulses"):
        Bike(treadle.Patch().mics(2))
    with pytest.raises(TreadleError, match="list of names"):
        Bike(surfaces="gravel")
    with pytest.raises(TreadleError, match="Did you mean 'cobbles'"):
        Bike(surfaces=["mud", "cobbles"], surface="cobles")


def test_the_tour_shares_its_time_as_asked():
    options = {"surfaces": {"long": 3, "short": 1}, "cruise_mps": 5}
    (blend, _), _ = watched(["blend"], 200, **options)
    assert blend.mean() == pytest.approx(0.25, abs=0.04)
