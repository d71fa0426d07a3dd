"""Tests Impact against Hertz's theory and numerical solutions, and each way to strike it."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from benchmarks.shared.signals import RATE, error_db, peak_db, rms_db, sine, strongest_hz
from tests.support.contacts import (
    BOARD,
    GLASS,
    RIGID,
    STRIKE,
    force_and_velocity,
    landings,
    read,
    sound_and_force,
)
from tests.support.live.driven_host import DrivenHost
from treadle import Patch, TreadleError, render
from treadle.plugins import Modes, Phrase, Walker
from treadle.plugins.contact import Impact

MASS_KG = 0.02
RATES = [44_100, 48_000, 96_000]
ACCURATE = {"method": "DOP853", "rtol": 1e-10, "atol": 1e-14}


def force_on_rigid(rate=RATE, **parameters):
    """Returns the force of one strike on a body that does not give way."""
    node = Impact(RIGID, name="it", mass_kg=MASS_KG, **parameters)
    return read(node.force_n, seconds=0.03, rate=rate, control=STRIKE)[0]


def hertz_stiffness(contact_s):
    """Returns the Hertz stiffness at which a strike at 1 m/s lasts `contact_s`."""
    return 1.25 * MASS_KG / (contact_s / 2.9433) ** 2.5


def depths_m(force_n, speed_mps, rate):
    """Returns how deep the striker is at each frame, from its force by Newton's law."""
    return np.cumsum(speed_mps - np.cumsum(force_n) / (MASS_KG * rate)) / rate


def time_inside_s(depth_m, rate):
    """Returns how long the contact lasts, interpolated between frames."""
    last = np.flatnonzero(depth_m > 0)[-1]
    return (last + 1 + depth_m[last] / (depth_m[last] - depth_m[last + 1])) / rate


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("contact_ms", [0.2, 1, 5])
@pytest.mark.parametrize("speed_mps", [0.1, 1, 4])
def test_lossless_contact_time_is_hertz(rate, contact_ms, speed_mps):
    force_n = force_on_rigid(
        rate, contact_ms=contact_ms, speed_mps=speed_mps, dissipation_s_per_m=0
    )
    depth_m = depths_m(force_n, speed_mps, rate)
    deepest_m = (1.25 * MASS_KG * speed_mps**2 / hertz_stiffness(contact_ms / 1000)) ** 0.4
    assert depth_m.max() == pytest.approx(deepest_m, rel=0.02)
    for x_max in (deepest_m, depth_m.max()):
        assert time_inside_s(depth_m, rate) == pytest.approx(2.943 * x_max / speed_mps, rel=0.02)


@pytest.mark.parametrize("exponent", [1, 2.5, 3.5])
def test_contact_ms_holds_at_other_exponents(exponent):
    force_n = force_on_rigid(contact_ms=2, exponent=exponent, dissipation_s_per_m=0)
    assert time_inside_s(depths_m(force_n, 1, RATE), RATE) == pytest.approx(0.002, rel=0.005)


def exact_restitution(contact_s, dissipation, speed_mps):
    """Returns the rebound speed over the arrival speed, by solving the Hunt-Crossley equation."""

    def motion(_, state):
        x, v = state
        return v, -hertz_stiffness(contact_s) * max(x, 0) ** 1.5 * (1 + dissipation * v) / MASS_KG

    span = (0, 20 * contact_s)
    solution = solve_ivp(motion, span, [0, speed_mps], max_step=contact_s / 5, **ACCURATE)
    return -solution.y[1, -1] / speed_mps


@pytest.mark.parametrize("contact_ms", [0.2, 1, 5])
@pytest.mark.parametrize(
    ("dissipation", "speed_mps"), [(0, 1), (0.3, 1), (0.3, 4), (1, 1), (9, 0.3)]
)
def test_restitution_equals_an_ode_solution(contact_ms, dissipation, speed_mps):
    expected = exact_restitution(contact_ms / 1000, dissipation, speed_mps)
    for rate in RATES:
        force_n = force_on_rigid(
            rate, contact_ms=contact_ms, speed_mps=speed_mps, dissipation_s_per_m=dissipation
        )
        assert force_n.sum() / (rate * MASS_KG * speed_mps) - 1 == pytest.approx(expected, rel=0.01)


def test_a_light_body_pushes_back_as_in_an_ode_solution(simd):
    modes, body_kg = Modes([150, 410, 900], [0.3, 0.2, 0.1], [1, -0.6, 0.3]), 0.03
    shape, angular = np.sqrt(np.abs(modes.gains)), 2 * np.pi * modes.frequencies_hz
    damping = np.log(1000) / modes.decays_s

    def contact_n(state):
        depth, closing = state[0] - shape @ state[2:5], state[1] - shape @ state[5:]
        return hertz_stiffness(0.001) * np.maximum(depth, 0) ** 1.5 * (1 + 0.3 * closing)

    def motion(_, state):
        force, position, velocity = contact_n(state), state[2:5], state[5:]
        pull = (angular**2 + damping**2) * position + 2 * damping * velocity
        return [state[1], -force / MASS_KG, *velocity, *(shape * force / body_kg - pull)]

    times_s = np.arange(480) / RATE
    exact = solve_ivp(motion, (0, 0.01), [0, 1, *[0] * 6], t_eval=times_s, **ACCURATE).y
    node = Impact(modes, name="it", body_mass_kg=body_kg, mass_kg=MASS_KG, contact_ms=1)
    force_n, velocity_mps = force_and_velocity(node, seconds=0.01, control=STRIKE)
    assert len(landings(force_n)) > 1
    assert error_db(force_n, contact_n(exact)) < -35
    assert error_db(velocity_mps, shape @ exact[5:]) < -35


def ring(modes=GLASS, seconds=0.3, control=STRIKE, **parameters):
    """Returns the sound of an Impact on these modes."""
    return read(Impact(modes, name="it", **parameters), seconds=seconds, control=control)[0]


def test_a_harder_hit_is_brighter():
    soft, hard = (np.abs(np.fft.rfft(ring(BOARD, speed_mps=speed))) for speed in (0.1, 3))
    assert np.average(range(len(hard)), weights=hard) > 1.3 * np.average(
        range(len(soft)), weights=soft
    )


def test_only_the_ratios_of_gains_matter_and_silent_modes_do_not():
    padded = Modes([*GLASS.frequencies_hz, 700], [*GLASS.decays_s, 1], [*(1e-4 * GLASS.gains), 0])
    assert error_db(ring(padded), ring()) < -80


def test_reading_the_velocity_leaves_the_sound_as_it_was():
    node = Impact(GLASS, name="it")
    sound, velocity_mps = read([node, node.velocity_mps], seconds=0.3, control=STRIKE)
    assert error_db(sound, ring()) < -80
    assert strongest_hz(velocity_mps[-4800:]) == pytest.approx(520, abs=2)


def test_a_pressed_striker_rests_with_its_load_in_silence_and_can_strike_again():
    node = Impact(BOARD, name="it", press_n=10, dissipation_s_per_m=20)
    sound, force_n = sound_and_force(node, seconds=3, control=[(2.5, "it.strike", 1)])
    assert force_n[2 * RATE] == pytest.approx(10, rel=1e-3)
    assert not sound[2 * RATE : 5 * RATE // 2].any()
    assert peak_db(sound[5 * RATE // 2 :]) > -30


def test_steps_strike():
    patch = Patch()
    patch.headphones(Impact(RIGID, on=Walker()).force_n)
    result = render(patch, seconds=3)
    steps = sorted({round(event.time_s * RATE) for event in result.events})
    assert len(steps) > 3
    assert list(landings(result.headphones[:, 0])) == steps


def test_notes_strike_with_their_velocity():
    pads = Phrase([(0.01, 36, 127, 0.01), (0.1, 70, 32, 0.01)])
    force_n = read(Impact(RIGID, on=pads, dissipation_s_per_m=0).force_n, seconds=0.2)[0]
    assert list(landings(force_n)) == [480, 4800]
    speeds_mps = np.add.reduceat(force_n, [480, 4800]) / (2 * MASS_KG * RATE)
    assert speeds_mps == pytest.approx([1, 32 / 127], rel=0.01)


def test_peaks_of_a_signal_strike_with_their_height_and_a_steady_tone_only_once():
    samples = np.zeros(RATE)
    samples[[1000, 12_000]] = 0.8, -0.2
    samples[24_000:] = sine(500, 0.5, 0.5)
    patch = Patch()
    node = Impact(RIGID, on=patch.mics(1), dissipation_s_per_m=0)
    force_n = read(node.force_n, patch, seconds=1, input=samples)[0]
    starts = landings(force_n)
    assert starts == pytest.approx([1000, 12_000, 24_024], abs=3)
    speeds_mps = np.add.reduceat(force_n, starts) / (2 * MASS_KG * RATE)
    assert speeds_mps == pytest.approx([0.8, 0.2, 0.5], rel=0.01)


def test_the_body_is_retuned_while_it_rings():
    patch = Patch()
    node = Impact(Modes([400, 900], 20, [1, 0]), on=patch.mics(1))
    patch.headphones(node)
    host = DrivenHost(patch)
    before = host.run(np.eye(1, 9600)[0])
    node.modes = Modes(600, 20)
    after = host.run(np.zeros(9600))
    assert [strongest_hz(before), strongest_hz(after)] == pytest.approx([400, 600], abs=1)
    assert rms_db(after) == pytest.approx(rms_db(before), abs=1)
    with pytest.raises(TreadleError, match="spare modes"):
        node.modes = GLASS


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Impact([440]), "Impact takes Modes"),
        (lambda: Impact(GLASS, body_mass_kg=0), "body_mass_kg"),
        (lambda: Impact(GLASS, on=Patch().mics(2)), "one channel, not 2"),
        (lambda: Impact(GLASS, on=1.0), "takes a signal"),
        (lambda: Impact(GLASS, mass=1), "mass_kg"),
    ],
)
def test_mistakes_are_explained(make, message):
    with pytest.raises(TreadleError, match=message):
        make()
