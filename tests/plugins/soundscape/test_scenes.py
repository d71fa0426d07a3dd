"""Tests Soundscape's synthesised scenes, their instruments and their preset files."""

import shutil

import numpy as np
import pytest
from scipy import signal

from benchmarks.shared.signals import RATE, db, peak_db, rms_db, strongest_hz
from benchmarks.shared.walking.soundscapes import patch_of
from treadle import TreadleError, render
from treadle.plugins.soundscape import Soundscape
from treadle.plugins.soundscape.loudness import BACKGROUND_LUFS, loudness_lufs
from treadle.plugins.soundscape.presets import SCENES, SOUNDS, names_in
from treadle.plugins.soundscape.sounds import KINDS, VARIETY

PLACES = ["beach", "farm", "forest", "park", "ski_slope"]
RATES = [44_100, 48_000, 96_000]
STEADY = "[[note]]\nlength_s = 60\npitch_hz = [{}]\nlevel = [1]\n"


def play(scene, seconds, **options):
    """Renders a soundscape, and returns what the headphones get."""
    return render(patch_of(scene), seconds=seconds, **options).headphones


def scene_of(folder, sound, layer="", scene="echo_db = -120"):
    """Writes a scene with one layer of this sound, both given as TOML text, and returns its
    path."""
    (folder / "sound.toml").write_text(sound)
    text = f'{scene}\n[[layer]]\nsound = "sound.toml"\nlevel_db = -20\n{layer}'
    (folder / "scene.toml").write_text(text)
    return folder / "scene.toml"


def octaves_db(samples, rate):
    """Returns the left channel's levels in the six octaves from 125 Hz."""
    frequencies_hz, power = signal.welch(samples[:, 0], rate, nperseg=rate // 10)
    bands = [
        (frequencies_hz >= low) & (frequencies_hz < 2 * low) for low in 125 * 2 ** np.arange(6)
    ]
    return 10 * np.log10([power[band].sum() for band in bands])


@pytest.mark.slow(after=1)
@pytest.mark.parametrize("scene", PLACES)
def test_a_scene_fades_in_sits_behind_footsteps_and_does_not_repeat(scene):
    sound = play(scene, 90)
    assert loudness_lufs(sound, RATE) == pytest.approx(BACKGROUND_LUFS, abs=2.5)
    assert peak_db(sound) < -10
    assert peak_db(sound[: RATE // 100]) < -80
    assert rms_db(sound[RATE : 4 * RATE]) > rms_db(sound) - 6
    assert 0.3 < np.corrcoef(sound.T)[0, 1] < 0.9
    left = sound[::4, 0]
    correlation = signal.correlate(left, left)[len(left) + RATE // 4 :] / (left @ left)
    assert np.abs(correlation).max() < 0.2


@pytest.mark.slow(after=1)
@pytest.mark.parametrize("scene", PLACES)
def test_a_scene_has_the_same_spectrum_at_every_rate(scene):
    expected, *others = (octaves_db(play(scene, 20, rate_hz=rate), rate) for rate in RATES)
    for other in others:
        assert other == pytest.approx(expected, abs=1.5)


def test_every_sound_is_in_a_scene():
    presets = "".join(path.read_text() for path in SCENES.glob("*.toml"))
    assert [sound for sound in names_in(SOUNDS) if f'"{sound}"' not in presets] == []


@pytest.mark.parametrize("rate", RATES)
def test_a_voice_has_its_pitch_level_direction_and_harmonics(tmp_path, rate):
    voice = 'kind = "voice"\nbright_hz = 800\n' + STEADY.format(220)
    scene = scene_of(tmp_path, voice, "pitch_semitones = 12\nazimuth_deg = [90, 90]")
    left, right = play(scene, 2, rate_hz=rate)[rate:].T
    assert strongest_hz(left, rate) == pytest.approx(440, abs=0.2)
    assert rms_db(np.hypot(left, right)) == pytest.approx(-20, abs=0.05)
    assert rms_db(left) > rms_db(right) + 6
    spectrum = np.abs(np.fft.rfft(left * np.hanning(rate)))
    harmonics = spectrum[440 * np.arange(1, 9)]
    assert np.diff(np.log(harmonics)) == pytest.approx(-440 / 800, abs=0.01)
    between = np.abs((np.arange(len(spectrum)) + 220) % 440 - 220) > 50
    assert db(spectrum[between].max() / harmonics[0]) < -80


@pytest.mark.parametrize("rate", RATES)
def test_a_bell_rings_for_its_decay(tmp_path, rate):
    bell = 'kind = "bell"\npartials = [1]\ndecay_s = 2\n' + STEADY.format(700)
    left = play(scene_of(tmp_path, bell), 2, rate_hz=rate)[rate:, 0]
    assert strongest_hz(left, rate) == pytest.approx(700, abs=0.5)
    assert rms_db(left[: rate // 2]) - rms_db(left[rate // 2 :]) == pytest.approx(15, abs=0.1)


@pytest.mark.parametrize("rate", RATES)
def test_grains_have_their_level_and_band(tmp_path, simd, rate):
    grains = "grains_per_s = 3000\ngrains_db = 0\ngrain_hz = [4000, 6000]\ngrain_cycles = 100\n"
    scene = scene_of(tmp_path, f'kind = "noise"\n{grains}' + STEADY.format(200))
    frequencies_hz, power = signal.welch(play(scene, 6, rate_hz=rate)[rate:, 0], rate, nperseg=4096)
    inside = power[(frequencies_hz > 3000) & (frequencies_hz < 7000)].sum() * frequencies_hz[1]
    assert 10 * np.log10(2 * inside) == pytest.approx(-20, abs=1)


def test_notes_and_pauses_keep_their_times(tmp_path):
    note = "length_s = 0.1\ngap_s = 0.15\nrepeats = [2, 2]\npitch_hz = [1000]\nlevel = [1]"
    scene = scene_of(tmp_path, f'kind = "voice"\n[[note]]\n{note}', "pause_s = [1, 1]")
    sounding = play(scene, 4)[:, 0].reshape(-1, 48).any(axis=1)
    onsets_ms = np.flatnonzero(np.diff(sounding.astype(int), prepend=0) > 0)
    assert onsets_ms == pytest.approx([0, 250, 1500, 1750, 3000, 3250], abs=2)


@pytest.mark.parametrize("rate", RATES)
def test_the_echo_has_its_level_and_decay(tmp_path, rate):
    burst = 'kind = "noise"\n' + STEADY.format(4000).replace("60", "0.1")
    layer = "start_s = 1.5\npause_s = [99, 99]\ndistance_m = 30"
    dry, wet = (
        play(scene_of(tmp_path, burst, layer, f"echo_s = 2\necho_db = {level}"), 4, rate_hz=rate)
        for level in (-120, -6)
    )
    assert rms_db(wet - dry) - rms_db(dry) == pytest.approx(-6, abs=1)
    early, late = (rms_db(wet[round(at_s * rate) :][: rate // 2]) for at_s in (2.4, 3.4))
    assert early - late == pytest.approx(30, abs=2)


def test_a_silenced_scene_stands_still():
    patch = patch_of("forest", -120)
    woken = render(patch, seconds=4, control=[(2, "soundscape.gain_db", 0)]).headphones
    assert not woken[: 2 * RATE].any()
    assert np.array_equal(woken[-RATE:], play("forest", 2)[-RATE:])


def test_a_copy_of_a_preset_plays_like_the_original(tmp_path):
    copy = shutil.copy(SCENES / "farm.toml", tmp_path / "my farm.toml")
    assert np.array_equal(play(str(copy), 2), play("farm", 2))
    assert not np.allclose(play(copy, 2, seed=1), play("farm", 2), atol=1e-3)


@pytest.mark.parametrize("rate", [8000, 192_000])
@pytest.mark.parametrize("end", ["minimum", "maximum"])
@pytest.mark.parametrize("kind", ["voice", "noise", "bell"])
def test_the_ends_of_every_range_stay_finite(tmp_path, kind, end, rate):
    numbers = VARIETY | dict(KINDS[kind].numbers)
    keys = "".join(f"{key} = {getattr(number, end)}\n" for key, number in numbers.items())
    keys += {"voice": "formants_hz = [50, 12000]\nformants_db = [20, 20]\n"}.get(kind, "")
    keys += {"bell": "partials = [1, 40]\n", "noise": "grain_hz = [100, 20000]\n"}.get(kind, "")
    note = "length_s = 0.005\nrepeats = [0, 200]\nstep_semitones = 12\npitch_hz = [20, 20, 2e4]"
    scene = scene_of(
        tmp_path, f'kind = "{kind}"\n{keys}[[note]]\n{note}\nlevel = [1, 0, 1]', "", ""
    )
    result = render(patch_of(scene), seconds=2, rate_hz=rate)
    assert result.headphones.any()
    assert not [message for message in result.status.messages if "NaN" in message]


@pytest.mark.parametrize(
    ("sound", "layer", "message"),
    [
        ('kind = "voice"\nrsap = 1', "", r"sound.toml, line 2: .*Did you mean 'rasp'"),
        ('kind = "voice"\n' + STEADY.format(5), "", r"sound.toml, line 4: pitch_hz = 5 is out"),
        ('kind = "voice"\n' + STEADY.format(""), "", r"line 4: pitch_hz needs 1 to 16"),
        ('kind = "voice"\n' + STEADY.format(99) + "repeats = [1, 2.5]", "", "line 6: .* whole"),
        ('kind = "voice"', "", r"needs 1 to 64 of \[\[note\]\]"),
        ('format = 2\nkind = "voice"', "", "upgrade"),
        ("", "pause_s = 3", "scene.toml, line 5: pause_s must be a list"),
    ],
)
def test_a_faulty_preset_gets_its_file_and_line(tmp_path, sound, layer, message):
    with pytest.raises(TreadleError, match=message):
        Soundscape(scene_of(tmp_path, sound, layer))


@pytest.mark.parametrize(
    ("scene", "message"),
    [
        ("Forrest", "Did you mean 'forest'"),
        ("", "Known: beach"),
        (None, "a name or a path"),
        ("gone.wav", "gone.wav"),
        (SOUNDS / "gull.toml", "not a scene"),
    ],
)
def test_what_is_no_scene_is_refused(scene, message):
    with pytest.raises(TreadleError, match=message):
        Soundscape(scene)
