"""Tests GroundForce on a simulated floor: locating steps, feedback from the shaker, and faulty
microphones."""

from functools import partial

import numpy as np
import pytest

from benchmarks.shared.recordings import background, floor_mix
from benchmarks.shared.signals import RATE, knock, peak_db, rms_db, sine
from benchmarks.shared.walking.floor import (
    GAP_S,
    ROOMS,
    at_level,
    closed_loop,
    errors_m,
    listen,
    random_places_m,
    simulate,
    sounding_s,
)
from benchmarks.shared.walking.steps import hard_floor_steps
from treadle import Patch, TreadleError, render
from treadle.engine.native import lib
from treadle.engine.runtime.step_events import StepEvents
from treadle.plugins import Footsteps, GroundForce
from treadle.plugins.footsteps.presets import Ground
from treadle.plugins.ground_force.floor import lay_out_floor

PLACES_M = random_places_m(8)
KNOCKS = [knock(seed) for seed in range(8)]


@pytest.fixture(scope="module")
def mics():
    """Returns a simulated four-microphone recording of eight knocks at known places in a living
    room."""
    return at_level(simulate(ROOMS["living room"], KNOCKS, PLACES_M), -50)


def places_m(rendering):
    """Returns the (x, y) of each step in a rendering."""
    return np.array([(event.x_m, event.y_m) for event in rendering.events])


@pytest.mark.parametrize("rate", [16_000, 44_100, 48_000, 96_000])
def test_steps_are_placed_in_a_reverberant_room_with_unequal_gains(mics, rate):
    patch = Patch()
    patch.add(GroundForce(patch.mics(4)))
    found = render(patch, input=mics * [2, 0.5, 1, 0.7], input_rate_hz=RATE, rate_hz=rate)
    assert np.linalg.norm(places_m(found) - PLACES_M, axis=1).max() < 0.15


def test_real_steps_are_placed_within_30_cm(real_data):
    steps = hard_floor_steps()[::11]
    places = random_places_m(len(steps), 1)
    mix = simulate(ROOMS["bare room, floor in a corner"], steps, places)
    assert np.median(errors_m(at_level(mix), places)) < 0.3


@pytest.mark.parametrize(("count", "size_m"), [(3, (2.5, 2)), (8, (2.5, 2)), (4, (4, 2.5))])
def test_other_floors(count, size_m):
    places = PLACES_M[:4] * size_m / (2.5, 2)
    mics_m = lay_out_floor(count, size_m).mic_positions_m
    mix = simulate(ROOMS["living room"], KNOCKS[:4], places, mics_m)
    assert errors_m(at_level(mix), places, floor_size_m=size_m).max() < 0.2


def test_two_microphones_tell_left_from_right():
    places = np.array([(0.4, 1.0), (2.0, 1.1)])
    mix = simulate(ROOMS["studio"], KNOCKS[:2], places, [(0, 1), (2.5, 1)])
    assert errors_m(at_level(mix), places).max() < 0.25


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 8])
def test_one_signal_on_every_microphone_is_the_centre(mics, count):
    assert places_m(listen(np.tile(mics[: 2 * RATE, :1], count))).tolist() == [[1.25, 1]] * 2


def test_a_guess_comes_with_the_onset_and_the_place_within_12_ms(mics, monkeypatch):
    seen, read = [], StepEvents.read

    def watch(self, report, *rest):
        seen.append((report.event.kind, report.frame, *report.event.values[0:2]))
        return read(self, report, *rest)

    monkeypatch.setattr(StepEvents, "read", watch)
    listen(mics)
    onset, guess, better, measured = np.reshape(seen, (8, 4, 4)).transpose(1, 0, 2)
    assert {*onset[:, 0], *measured[:, 0]} == {
        lib.TREADLE_EVENT_STEP_ONSET,
        lib.TREADLE_EVENT_STEP_MEASURED,
    }
    assert {*guess[:, 0], *better[:, 0]} == {lib.TREADLE_EVENT_STEP_PLACED}
    assert np.array_equal(guess[:, 1], onset[:, 1])
    assert (better[:, 1] - onset[:, 1]).max() <= 0.012 * RATE
    assert np.array_equal(guess[:, 2:] > 0.5, PLACES_M > (1.25, 1))


def test_a_force_without_a_floor_has_no_place():
    assert {(event.x_m, event.y_m) for event in render("walk", seconds=2).events} == {(None, None)}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"floor_size_m": 2}, "needs two numbers"),
        ({"floor_size_m": (0, 2)}, "out of range"),
        ({"mic_positions_m": [(0, 0)]}, "1 positions for 2 microphones"),
        ({"mic_positions_m": [(0, 0), (1, 2, 3)]}, "position of microphone 2"),
        ({"calibration": "nowhere.toml"}, "does not exist"),
    ],
)
def test_a_bad_floor_is_refused(options, words):
    with pytest.raises(TreadleError, match=words):
        GroundForce(Patch().mics(2), **options)


def three_steps(level_db, noisy=True):
    """Returns two microphones' recording of three knocks at this level, and two seconds more."""
    mix, _ = floor_mix(KNOCKS[:3], [level_db] * 3, 0.5)
    mix = np.pad(mix[:, :2], ((0, 2 * RATE), (0, 0)))
    return mix + noisy * background(len(mix), 2, -75, -70)


@pytest.mark.slow(after=1)
@pytest.mark.parametrize("surface", Ground.built_in)
def test_a_leaking_shaker_dies_away_and_hides_no_step(surface):
    ground = partial(Footsteps, surface=surface)
    for steps in (three_steps(-30, noisy=False), three_steps(0)):
        dry, _ = closed_loop(steps, ground, 0, 4096)
        for leak, delay_frames in [(0.5, 128), (-0.5, 700), (0.5, 4800)]:
            wet, events = closed_loop(steps, ground, leak, delay_frames)
            assert sounding_s(wet) < sounding_s(dry) + 0.5
            assert peak_db(wet[-RATE // 2 :]) < -70
            assert [event.time_s for event in events] == pytest.approx([0.5, 1, 1.5], abs=0.01)
            assert rms_db(wet[:, 0]) == pytest.approx(rms_db(dry[:, 0]), abs=6)


def drum_loop(folder, decay_s, leak=0.5, **options):
    """Renders three steps while the shaker feeds back into the microphones, and returns the output.

    The ground resonates only from 90 to 200 Hz, which lies both in the shaker's range and in the
    low band of GroundForce's noise gates.
    """
    (folder / "drum.toml").write_text(
        '[[layer]]\nkind = "impact"\nbands_hz = [90, 200]\nlevels_db = [-28, -28]\n'
        f"decays_s = [{decay_s}, {decay_s}]\nmodes = 6\ncontact_ms = 1\nshaker_db = 0\n"
    )
    ground = partial(Footsteps, surface=folder / "drum.toml")
    return closed_loop(three_steps(-30, noisy=False), ground, leak, 4800, **options)[0]


@pytest.mark.parametrize("decay_s", [0.06, 1])
def test_short_and_long_ringing_die_away(tmp_path, decay_s):
    wet, dry = (drum_loop(tmp_path, decay_s, leak) for leak in (0.5, 0))
    assert sounding_s(wet) < sounding_s(dry) + 0.3


def test_without_the_guard_the_loop_goes_on(tmp_path):
    for guarded, leak_db in ((True, -6), (False, -120)):  # the classifier would end it too
        output = drum_loop(tmp_path, 0.06, shaker_leak_db=leak_db, strictness=0)
        assert (peak_db(output[-RATE // 2 :]) < -40) == guarded


@pytest.mark.parametrize("level_db", [-30, -6])
def test_the_guard_lets_dull_thuds_through(level_db):
    thud = sine(110, 0.2) * np.exp(-np.arange(RATE // 5) / RATE / 0.02)
    mix, _ = floor_mix([thud] * 5, [level_db] * 5, 0.5)
    guarded, free = (listen(mix, shaker_leak_db=db).events for db in (-6, -120))
    assert [e.strength for e in guarded] == pytest.approx([e.strength for e in free], rel=0.15)


def hum(frames, mains_hz):
    """Returns mono mains hum at -25 dBFS."""
    return background(frames, 1, -120, -25, mains_hz)[:, 0]


FAULTS = {
    "silent": (lambda x: 0 * x, "is dead"),
    "only hiss": (lambda x: background(len(x), 1, -80, -120)[:, 0], "is dead"),
    "overdriven": (lambda x: np.clip(100 * x, -1, 1), "is clipping"),
    "clipped early": (lambda x: np.clip(40 * x, -0.3, 0.3), "is clipping"),
    "50 Hz": (lambda x: x + hum(len(x), 50.1), "is humming with the 50 Hz"),
    "60 Hz": (lambda x: x + hum(len(x), 59.9), "is humming with the 60 Hz"),
}


@pytest.mark.slow(after=3)
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("number", [1, 3])
def test_a_faulty_microphone_is_named_once_and_the_others_carry_on(mics, fault, number):
    spoil, words = FAULTS[fault]
    samples = mics.copy()
    samples[:, number - 1] = spoil(samples[:, number - 1])
    found = listen(samples)
    messages = found.status.messages  # overdriving brings up the hum as well
    assert all(message.startswith(f"Microphone {number} ") for message in messages)
    assert sum(words in message for message in messages) == 1
    assert [round(event.time_s / GAP_S) for event in found.events] == list(range(1, 9))
    assert np.median(np.linalg.norm(places_m(found) - PLACES_M, axis=1)) < 0.15
    others = listen(np.delete(mics, number - 1, axis=1)).events
    for event, without, healthy in list(
        zip(found.events, others, listen(mics).events, strict=True)
    )[4:]:
        assert 0.9 * without.strength < event.strength < 1.2 * healthy.strength


def test_healthy_silent_and_mono_input_are_no_fault(mics):
    loud = np.round(mics / np.abs(mics).max() * 32767) / 32768
    for samples in (loud, 0 * mics, mics[:, :1], background(20 * RATE, 2, -20, -120, colour=1)):
        assert listen(samples).status.messages == ()
    mono = listen(mics * [1, 0, 0, 0])
    assert mono.status.messages == ()
    assert places_m(mono).tolist() == [[1.25, 1]] * 8
