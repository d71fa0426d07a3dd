"""Tests that contacts never create energy, with seeded draws from each parameter's whole range."""

import numpy as np
import pytest

from tests.support.contacts import STRIKE, force_and_velocity, read
from treadle import Patch
from treadle.engine.graph.parameter import Parameter
from treadle.plugins import Gain, Modes
from treadle.plugins.contact import Bounce, Crumple, Friction, Impact, Roll, Scrape

# Single precision, in the body and in what is read.
ROUNDING = 1e-4


def between(rng, minimum, maximum):
    """Draws a number from a range, on a log scale if it can, and often one of the range's ends."""
    if rng.random() < 0.25:
        return rng.choice([minimum, maximum])
    if minimum < 0:
        return rng.uniform(minimum, maximum)
    return np.clip(
        np.exp(rng.uniform(np.log(minimum or 1e-4 * maximum), np.log(maximum))), minimum, maximum
    )


def draw(rng, plugin, **fixed):
    """Returns a contact node with random modes and parameters, except for those in `fixed`."""
    count = rng.choice([1, 3, 40])
    modes = Modes(
        [between(rng, 1, 30_000) for _ in range(count)],
        [between(rng, 0.0005, 1000) for _ in range(count)],
        [between(rng, 0, 1e6) * rng.choice([-1, 1]) for _ in range(count)],
    )
    values = {
        name: between(rng, control.minimum, control.maximum)
        for name, control in plugin.controls.items()
        if isinstance(control, Parameter)
    }
    return plugin(modes, name="it", body_mass_kg=between(rng, 1e-4, 1e6), **values | fixed)


def cases(seed, count):
    """Yields each case's number, random generator and sample rate."""
    for case in range(count):
        rng = np.random.default_rng([seed, case])
        yield case, rng, int(rng.choice([44_100, 48_000, 96_000]))


def test_an_impact_never_gives_more_energy_than_the_striker_brought(simd):
    struck = 0
    for case, rng, rate in cases(1, 100):
        node = draw(rng, Impact, press_n=0)
        force_n, velocity_mps = force_and_velocity(node, seconds=0.1, rate=rate, control=STRIKE)
        brought_j = 0.5 * node.mass_kg * node.speed_mps**2
        speeds_mps = node.speed_mps - np.cumsum(force_n) / (node.mass_kg * rate)
        in_body_j = np.cumsum(force_n * velocity_mps) / rate
        total_j = 0.5 * node.mass_kg * speeds_mps**2 + in_body_j
        assert total_j.max() <= brought_j * (1 + ROUNDING), case
        assert in_body_j.min() >= -ROUNDING * brought_j, case
        assert force_n.min() >= 0, case
        struck += force_n.any()
    assert struck > 70


def test_a_mode_too_damped_to_swing_does_not_throw_the_striker_back_faster():
    node = Impact(
        Modes(1, 0.00637604234), name="it", body_mass_kg=1e-4, speed_mps=0.1, contact_ms=50
    )
    force_n, velocity_mps = force_and_velocity(node, seconds=0.2, rate=96_000, control=STRIKE)
    assert force_n.any()
    assert np.cumsum(force_n * velocity_mps).min() >= 0


@pytest.mark.slow(after=1)
def test_friction_and_its_body_only_ever_take_energy(simd):
    rubbed = 0
    for case, rng, rate in cases(2, 100):
        patch, frames = Patch(), rate // 50
        # To and fro under a changing load, and then no more input.
        speeds = np.repeat([*(between(rng, 1e-4, 1) * rng.uniform(-1, 1, 3)), 0, 0], frames)
        loads = np.repeat([between(rng, 0, 1) for _ in range(10)], frames // 2)
        speed, load = patch.mics(2)
        node = draw(
            rng,
            Friction,
            speed_mps=Gain(speed, gain_db=20),
            normal_force_n=Gain(Gain(Gain(load, gain_db=20), gain_db=20), gain_db=20),
        )
        force_n, velocity_mps = force_and_velocity(
            node, patch, seconds=0.1, rate=rate, input=np.stack([speeds, loads], axis=1)
        )
        bow_mps = 10 * np.convolve(speeds, [0.5, 0.5])[:-1]
        moved_j = np.cumsum(np.abs(force_n) * (np.abs(bow_mps) + np.abs(velocity_mps)))
        assert np.all(np.cumsum(force_n * (bow_mps - velocity_mps)) >= -ROUNDING * moved_j), case
        assert np.all(np.cumsum(force_n * velocity_mps) >= -ROUNDING * moved_j), case
        rubbed += force_n.any()
    assert rubbed > 90


@pytest.mark.slow(after=2)
@pytest.mark.parametrize("plugin", [Impact, Bounce, Roll, Crumple, Friction, Scrape])
def test_nothing_is_ever_non_finite_while_every_control_jumps(plugin):
    sounded = 0
    for _, rng, rate in cases(3, 40):
        control = [
            (rng.uniform(0, 0.25), f"it.{name}", between(rng, item.minimum, item.maximum))
            for name, item in plugin.controls.items()
            for _ in range(4)
        ]
        node = draw(rng, plugin)
        outputs = read([node, node.force_n], seconds=0.3, rate=rate, control=control)
        assert np.isfinite(outputs).all()
        sounded += outputs.any()
    assert sounded > 25
