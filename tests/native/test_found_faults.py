"""Holds regression tests for the faults that the property-based tests in properties/ have found, so
that catching them does not depend on a seed."""

import numpy as np
import pytest

from benchmarks.shared.signals import RATE
from tests.support.contacts import BOARD
from tests.support.everything import mics
from tests.support.live.driven_host import DrivenHost
from treadle import Patch, render
from treadle.plugins import Bike, Bounce, Friction, Gain, GroundForce, Impact, Lfo


def test_steps_are_placed_as_ever_after_a_week():
    def places(first_frame):
        patch = Patch()
        patch.add(GroundForce(patch.mics(4)))
        host = DrivenHost(patch)
        host.compiled.pointer.frame = first_frame
        host.run(mics()[:, 0])
        return [(step.x_m, step.y_m) for step in host.take_events()]

    assert places(0)
    assert places(7 * 86_400 * RATE) == places(0)


def road_speed(control, block_frames, **parameters):
    """Returns a Bike's road speed in m/s at each frame of 0.5 s, under the rows of `control`."""
    patch = Patch()
    patch.headphones(Gain(Bike(name="bike", **parameters).road_speed_mps, gain_db=-40))
    result = render(patch, control=control, block_frames=block_frames, seconds=0.5)
    return 100 * result.headphones[:, 0]


@pytest.mark.parametrize("block_frames", [1, 64, 4096])
def test_a_bike_hears_messages_that_are_less_than_a_block_apart(block_frames):
    """Checks that Bike notices repeated speed messages that arrive within one block.

    Repeats show that a controller is streaming, so the bike must slow down when they stop.
    """
    repeats = [(0.001 * count, "bike.speed_mps", 5) for count in range(1, 9)]
    speeds = road_speed(repeats, block_frames, timeout_s=0.05)
    assert speeds[RATE // 25] == pytest.approx(5)
    assert speeds[-1] < 4.5


@pytest.mark.parametrize("block_frames", [1, 64, 4096])
def test_a_signal_that_stands_still_does_not_take_a_bike_back(block_frames):
    still = Lfo(low=5, high=5)
    speeds = road_speed([(0.1, "bike.wheel_rad_s", 10)], block_frames, speed_mps=still)
    assert np.allclose(speeds[100 : RATE // 10], 5)
    assert np.allclose(speeds[RATE // 10 :], 3.4)


def test_a_bike_follows_pulses_frame_for_frame_as_ever_after_weeks():
    """Checks that Bike's speed from wheel pulses is sample-identical when the frame counter starts
    weeks later.

    The wheel stops exactly two pulse intervals after its last pulse, a boundary at which rounding
    must not change the result.
    """
    pulses = np.zeros(RATE // 2, np.float32)
    pulses[100:12_000:3901] = 0.5

    def speeds(first_frame):
        patch = Patch()
        patch.headphones(Gain(Bike(patch.mics(1)).road_speed_mps, gain_db=-40))
        host = DrivenHost(patch)
        host.compiled.pointer.frame = first_frame
        return host.run(pulses)

    assert speeds(0).any()
    for days in range(1, 30, 4):
        assert np.array_equal(speeds(days * 86_400 * RATE), speeds(0))


@pytest.mark.parametrize("rate_hz", [44_100, 96_000])
@pytest.mark.parametrize(
    ("plugin", "load", "trigger"),
    [(Bounce, {"mass_kg": 10, "height_m": 0.01}, "drop"), (Impact, {"press_n": 1000}, "strike")],
)
def test_a_body_under_a_heavy_load_falls_asleep(plugin, load, trigger, rate_hz):
    patch = Patch()
    patch.headphones(plugin(BOARD, name="it", **load))
    sound = render(patch, control=[(0, f"it.{trigger}", 1)], seconds=6, rate_hz=rate_hz).headphones
    assert sound[:rate_hz].any()
    assert not sound[-rate_hz:].any()


@pytest.mark.parametrize("seed", range(6))
def test_a_rough_surface_that_has_stopped_falls_asleep(seed):
    """Checks that Friction on a rough surface becomes exactly silent after the sliding stops.

    The contact must not come to rest against a bump, and oscillate there at half the sample rate.
    """
    patch = Patch()
    rough = {"speed_mps": 1, "noisiness": 1, "grain_m": 0.001, "decay_scale": 0.1}
    patch.headphones(Friction(BOARD, name="it", **rough))
    sound = render(patch, control=[(0.2, "it.speed_mps", 0)], seconds=2, seed=seed).headphones
    assert sound[:RATE].any()
    assert not sound[-RATE // 4 :].any()
