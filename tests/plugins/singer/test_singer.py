"""Tests Singer's pitch, timing and parameters, and its voice files."""

import numpy as np
import pytest
from scipy.signal import welch

import treadle
from benchmarks.shared.singing.singer import START_S, cents_off, melody, onsets_ms, patch_of, sung
from treadle.engine.errors import TreadleError
from treadle.engine.graph.patch import Patch
from treadle.plugins import Phrase, Singer
from treadle.plugins.shared.morae import MORAE, SOUNDS_LIKE, vowel_of
from treadle.plugins.singer.voice import BUILT_IN, Voice

RATE = 48_000


def part(samples, start_s, end_s, rate=RATE):
    """Returns the samples from `start_s` to `end_s`."""
    return samples[round(start_s * rate) : round(end_s * rate)]


def level_db(samples):
    return 10 * np.log10(np.mean(samples.astype(float) ** 2))


def centroid_hz(samples):
    """Returns the spectral centroid, weighted by power."""
    hz, power = welch(samples, RATE, nperseg=256)
    return hz @ power / power.sum()


@pytest.mark.parametrize("rate", [44_100, 48_000, 96_000])
@pytest.mark.parametrize("key", [45, 57, 69, 81])
def test_a_held_note_is_in_tune_and_keeps_its_level(key, rate):
    samples = treadle.render(patch_of([(0, key, "き", 3)]), rate_hz=rate).headphones[:, 0]
    assert abs(cents_off(part(samples, 0.5, 3, rate), key, rate)) < 5
    assert level_db(part(samples, 2, 3, rate)) == pytest.approx(-20, abs=1)


def test_every_mora_sounds_at_once_and_soon_reaches_its_vowel():
    sound_ms, vowel_ms = onsets_ms("mei")
    assert Voice.load("mei").substitutes() == {}
    assert sound_ms < 10
    assert vowel_ms < 60


def test_twelve_morae_a_second_each_have_a_short_hiss_and_a_vowel():
    notes = melody("さしすせそ" * 5, 1 / 12)
    samples = sung(notes)
    for time_s, *_ in notes[1:]:
        assert centroid_hz(part(samples, time_s + 0.012, time_s + 0.026)) > 3000
        vowel = part(samples, time_s + 0.04, time_s + 0.08)
        assert centroid_hz(vowel) < 2000
        assert level_db(vowel) > -26


def test_a_new_pitch_alone_glides_and_ignores_the_old_key_s_release():
    samples = sung([(0, 57, "さ", 0.6), (0.5, 61, None, 1.5)], glide_s=0.4, vibrato_cents=0)
    assert centroid_hz(part(samples, 0.51, 0.55)) < 2000
    assert -300 < cents_off(part(samples, 0.55, 0.65), 61) < -100
    assert abs(cents_off(part(samples, 1.3, 2), 61)) < 5


def test_vibrato_has_its_depth():
    samples = sung([(0, 69, "う", 2)], vibrato_cents=100)
    cents = [cents_off(part(samples, at, at + 0.02), 69) for at in np.arange(1, 1.4, 0.01)]
    assert np.ptp(cents) == pytest.approx(200, abs=25)


def test_formants_move_and_the_pitch_does_not():
    low, high = (sung([(0, 45, "あ", 2)], formant_semitones=shift) for shift in (-6, 6))
    assert centroid_hz(high) / centroid_hz(low) == pytest.approx(2, rel=0.1)
    assert abs(cents_off(high, 45)) < 5


def test_full_breath_is_a_whisper():
    for breath, pitched in ((0, True), (1, False)):
        samples = part(sung([(0, 55, "あ", 1)], breath=breath, vibrato_cents=0), 0.2, 1)
        assert (np.corrcoef(samples[245:], samples[:-245])[0, 1] > 0.6) == pitched
        assert level_db(samples) > -26


@pytest.mark.parametrize(("dynamics", "difference_db"), [(0, 0), (1, 12)])
def test_plain_keys_sing_by_their_velocity(dynamics, difference_db):
    patch = Patch()
    patch.headphones(Singer(Phrase([(0, 60, 40, 1), (2, 60, 104, 1)]), dynamics=dynamics))
    samples = treadle.render(patch).headphones[:, 0]
    louder_db = level_db(part(samples, 2.1, 3)) - level_db(part(samples, 0.1, 1))
    assert louder_db == pytest.approx(difference_db, abs=1)
    assert not part(samples, 1.6, 2).any()


def test_plain_keys_return_to_the_one_still_held_unless_both_rise():
    patch = Patch()
    rows = [(0, 57, 90, 1), (0.2, 61, 90, 0.2), (0.7, 52, 90, 0.3)]
    patch.headphones(Singer(Phrase(rows), vibrato_cents=0, release_s=1))
    samples = treadle.render(patch, seconds=3).headphones[:, 0]
    assert level_db(part(samples, 0.6, 0.7)) > -25
    assert abs(cents_off(part(samples, 0.55, 0.7), 57)) < 10
    assert abs(cents_off(part(samples, 1.05, 1.3), 52)) < 10
    assert not part(samples, 2.8, 3).any()


def test_a_tap_shorter_than_its_consonant_reaches_the_vowel():
    samples = sung([(START_S, 60, "さ", 0.005)])
    assert centroid_hz(part(samples, START_S + 0.065, START_S + 0.1)) < 2000


def test_a_voice_of_five_vowels_sings_every_mora_on_its_vowel():
    voice = Voice({mora: Voice.load("mei").morae[mora] for mora in "あいうえお"})
    assert len(voice.substitutes()) == len(MORAE) - len(SOUNDS_LIKE) - 5
    assert all(vowel_of(voice.sung_for(it)) == vowel_of(it) for it in MORAE if it != "ん")


def test_a_bad_voice_file_is_named(tmp_path):
    path = tmp_path / "my.voice"
    with pytest.raises(TreadleError, match=r"my\.voice does not exist"):
        Voice.load(path)
    whole = BUILT_IN["mei"].read_bytes()
    for content in (b"", whole[:9000], whole[:9000] + bytes(50) + whole[9050:]):
        path.write_bytes(content)
        with pytest.raises(TreadleError, match=r"my\.voice is damaged"):
            Voice.load(path)
    with pytest.raises(TreadleError, match="treadle voice build"):
        Voice.load(tmp_path)
