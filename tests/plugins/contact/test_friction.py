"""Tests Friction against the Stribeck curve and a numerical solution of its equations."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from benchmarks.shared.signals import RATE, error_db, rms_db, sine, strongest_hz
from tests.support.contacts import BOARD, GLASS, RIGID, force_and_velocity, read
from treadle import Patch
from treadle.plugins import Gain, Modes
from treadle.plugins.contact import Friction

STATIC, DYNAMIC, STRIBECK_MPS, NORMAL_N = 0.8, 0.3, 0.05, 4
SURFACES = {
    "static_coefficient": STATIC,
    "dynamic_coefficient": DYNAMIC,
    "stribeck_mps": STRIBECK_MPS,
    "normal_force_n": NORMAL_N,
    "noisiness": 0,
}


def stribeck_n(speed_mps):
    """Returns the force of steady sliding at this speed, by the Stribeck curve."""
    return NORMAL_N * (DYNAMIC + (STATIC - DYNAMIC) * np.exp(-((speed_mps / STRIBECK_MPS) ** 2)))


@pytest.mark.parametrize("rate", [44_100, 96_000])
@pytest.mark.parametrize("speed_mps", [0.002, 0.02, 0.05, 0.08, 0.15, 1, 10, -0.05])
def test_steady_sliding_lies_on_the_stribeck_curve(rate, speed_mps):
    node = Friction(RIGID, speed_mps=speed_mps, viscosity_ns_per_m=0.5, **SURFACES)
    expected_n = np.sign(speed_mps) * stribeck_n(speed_mps) + 0.5 * speed_mps
    assert read(node.force_n, seconds=0.1, rate=rate)[0, -1] == pytest.approx(expected_n, rel=1e-3)


def test_the_force_is_odd_in_velocity():
    forwards, backwards = (
        force_and_velocity(Friction(BOARD, speed_mps=speed_mps), seconds=0.3)
        for speed_mps in (0.05, -0.05)
    )
    assert forwards[0].mean() > 1
    assert np.array_equal(forwards, -backwards)


def test_it_sticks_and_slips_as_in_an_ode_solution(simd):
    """Compares Friction with a numerical solution for a mass on a spring, on a moving belt."""
    mass_kg, angular, belt_mps, s0, s1 = 0.05, 2 * np.pi * 60, 0.02, 1e6, 200
    damping = np.log(1000) / 2

    def motion(_, state):
        x, v, z = state
        slip = belt_mps - v
        steady, breakaway = stribeck_n(slip) / s0, 0.7 * DYNAMIC * NORMAL_N / s0
        fraction = np.clip((z * np.sign(slip) - breakaway) / (steady - breakaway), 0, 1)
        bending = slip - (3 - 2 * fraction) * fraction**2 * abs(slip) * z / steady
        relaxing = bending * slip < 0
        force = s0 * z + (0 if relaxing else s1 * bending)
        return v, force / mass_kg - angular**2 * x - 2 * damping * v, bending

    times_s = np.arange(RATE // 5) / RATE
    exact = solve_ivp(motion, (0, 0.2), [0, 0, 0], "LSODA", times_s, rtol=1e-8, atol=1e-13).y[1]
    node = Friction(
        Modes(60, 2),
        body_mass_kg=mass_kg,
        speed_mps=belt_mps,
        stiffness_n_per_m=s0,
        damping_ns_per_m=s1,
        **SURFACES,
    )
    velocity_mps = force_and_velocity(node, seconds=0.2)[1]
    stuck = np.abs(velocity_mps - belt_mps) < 0.15 * belt_mps
    assert 0.4 < stuck.mean() < 0.9
    assert np.count_nonzero(np.diff(velocity_mps < -2 * belt_mps)) >= 8
    assert error_db(velocity_mps, exact) < -20


def test_a_small_shaking_does_not_creep():
    """Checks that elasto-plastic friction acts as a spring where LuGre friction would drift."""
    patch, shaking = Patch(), sine(50, 0.5, 1e-4)
    node = Friction(RIGID, speed_mps=patch.mics(1), damping_ns_per_m=0, **SURFACES)
    force_n = read(node.force_n, patch, seconds=0.5, input=shaking)[0]
    centred_m = (np.cumsum(shaking) - shaking / 2) / RATE
    assert error_db(force_n, 1e6 * centred_m) < -80


def test_noise_scales_with_the_force_and_rises_with_speed():
    def hiss(**parameters):
        node = Friction(RIGID, **{**SURFACES, "noisiness": 0.5, "grain_m": 1e-4, **parameters})
        force_n = read(node.force_n, seconds=1)[0, 1000:]
        return force_n.mean(), force_n.std(), np.diff(force_n).std()

    slow, fast, heavy = (
        hiss(speed_mps=0.2),
        hiss(speed_mps=0.4),
        hiss(speed_mps=0.2, normal_force_n=8),
    )
    assert slow[0] == pytest.approx(stribeck_n(0.2), rel=0.03)
    assert heavy[1] / slow[1] == pytest.approx(2, rel=0.02)
    assert fast[2] / slow[2] == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize("rate", [44_100, 48_000, 96_000])
def test_a_rubbed_glass_sings_and_rings_on_when_let_go(rate):
    patch, pressing = Patch(), np.repeat([0.5, 0], rate)
    node = Friction(GLASS, normal_force_n=Gain(patch.mics(1), gain_db=20))
    sound = read(node, patch, seconds=2, rate=rate, input=pressing)[0]
    sung, early, late = (sound[round(at * rate) :][: rate // 4] for at in (0.7, 1.1, 1.6))
    assert strongest_hz(sung, rate) == pytest.approx(520, rel=0.005)
    assert rms_db(sung) > -20
    assert rms_db(early) - rms_db(late) == pytest.approx(60 * 0.5 / 3, abs=0.2)
