"""Tests polyphony in the instruments: voice stealing, MPE and sound-off."""

import numpy as np
import pytest

from benchmarks.shared.signals import db, error_db, peak_db, rms_db
from tests.support.instruments import (
    between,
    cents_from,
    controller,
    key_hz,
    off,
    on,
    partial_amplitude,
    play,
)
from treadle.plugins import Bow, Foley, Mallets, Modes

SINE = Modes(261.63, decays_s=60)


def test_256_voices_are_the_sum_of_their_parts(simd):
    def channel_notes(channel):
        return [on(0.001 * key + 0.0013 * channel, key, 60, channel) for key in range(36, 68)]

    def sound(control):
        return play(Mallets, control, 0.2, object="plate", polyphony=256, gain_db=-20)

    whole = sound([note for channel in range(8) for note in channel_notes(channel)])
    assert error_db(whole, sum(sound(channel_notes(channel)) for channel in range(8))) < -70


def test_a_released_voice_is_stolen_before_a_held_one():
    control = [on(0, 60, 40), on(0.05, 64), off(0.1, 64), on(0.2, 67)]
    ending = between(play(Mallets, control, 0.6, object=SINE, polyphony=2), 0.3, 0.6)
    held, stolen, new = (db(partial_amplitude(key_hz(key), ending)) for key in (60, 64, 67))
    assert min(held, new) > -45
    assert stolen < -90


@pytest.mark.parametrize("kind", [Mallets, Bow])
@pytest.mark.parametrize("time_s", [0.4, 0.4011, 0.4023])
def test_stealing_does_not_click(kind, time_s):
    control = [on(0, 48), on(time_s, 50, 1)]
    note = play(kind, control, 0.6, object=SINE, polyphony=1)
    before, during = between(note, 0.3, 0.39), between(note, 0.39, 0.6)
    assert np.abs(np.diff(during)).max() < 1.2 * np.abs(np.diff(before)).max()
    assert rms_db(between(note, 0.5, 0.6)) < rms_db(before) - 15


def test_a_key_struck_again_keeps_its_one_voice():
    control = [on(0, 72, 40), *(on(0.05 * beat, 60) for beat in range(1, 6))]
    ending = between(play(Mallets, control, 0.6, object=SINE, polyphony=2), 0.3, 0.6)
    assert db(partial_amplitude(key_hz(72), ending)) > -45


@pytest.mark.parametrize("kind", [Mallets, Bow])
def test_mpe_bends_only_its_own_note(kind):
    control = [(0, "keys.mpe", "on"), on(0.01, 60, channel=1), on(0.01, 69, channel=2)]
    control.append((0.2, "midi", "pitchwheel channel=2 pitch=512"))  # 3 of 48 semitones
    ending = between(play(kind, control, 0.8, object=SINE), 0.4, 0.8)
    assert abs(cents_from(key_hz(60), ending)) < 1
    assert abs(cents_from(key_hz(72), ending)) < 1


@pytest.mark.parametrize("kind", [Mallets, Bow, Foley])
def test_sound_off_silences_its_own_channel(kind):
    keywords = {} if kind is Foley else {"object": SINE}
    other, own = (
        play(kind, [on(0, 76), controller(0.1, 120, channel=channel)], 0.3, **keywords)
        for channel in (1, 0)
    )
    assert rms_db(own[-4800:]) < rms_db(other[-4800:]) - 60


@pytest.mark.parametrize(("kind", "name"), [(Mallets, "vibraphone"), (Bow, "string")])
def test_after_a_storm_nothing_sticks_and_all_sleep(kind, name):
    rng = np.random.default_rng(0)
    control = [(0, "keys.bend_range_semitones", 96)]
    for time_s in np.sort(rng.uniform(0, 1, 600)).round(2):
        key, velocity, channel = (int(rng.integers(*ends)) for ends in ((128,), (1, 128), (4,)))
        bend = f"pitchwheel channel={channel} pitch={rng.integers(-8192, 8192)}"
        control += [on(time_s, key, velocity, channel), off(time_s + 0.1, key, channel)]
        control += [(time_s, "midi", bend)] * (key % 4 == 0)
    sound = play(kind, control, 3, object=name, polyphony=8, gain_db=-24)
    assert -50 < peak_db(sound) < -6
    assert not between(sound, 2.8, 3).any()
