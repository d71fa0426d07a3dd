"""Tests how Binaural spatialises a source, against direct convolution with the HRTF set's impulse
responses."""

import numpy as np
import pytest
from scipy import signal

from benchmarks.shared.hrtf.accuracy import (
    artefacts_db,
    errors_at,
    heard_responses,
    interaural_delays_s,
    placed,
    thirds_db,
)
from benchmarks.shared.signals import RATE, error_db, noise, peak_db, rms_db, sine
from tests.support.heads import ball_head, hear, left_over_right_db
from treadle import Patch, TreadleError, render
from treadle.plugins import Binaural, Hrtf
from treadle.plugins.binaural.table import table_of

KEMAR = Hrtf.load("kemar")


@pytest.mark.parametrize("rate_hz", [44_100, 48_000, 96_000])
def test_measured_directions_keep_their_levels_and_interaural_delay(rate_hz):
    bands_db, delays_s = errors_at(KEMAR, slice(2, None, 13), rate_hz)
    assert bands_db.max() < 1
    assert delays_s.max() < 25e-6


def test_the_waveform_is_that_of_direct_convolution_with_no_added_delay(simd):
    hrtf, sound = ball_head(), signal.sosfilt(signal.butter(8, 0.5, output="sos"), noise(0.2))
    for row in (3, 57, 101):
        azimuth, elevation = hrtf.directions_deg[row]
        heard = hear(sound, hrtf, azimuth_deg=azimuth, elevation_deg=elevation)[: len(sound)]
        direct = [signal.lfilter(response, 1, sound) for response in hrtf.responses[row]]
        assert error_db(heard, np.transpose(direct) * 10 ** (-hrtf.level_db / 20)) < -40


def test_positive_azimuth_is_on_the_left():
    left, right = heard_responses(KEMAR, np.array([[90, 0], [-90, 0]]))
    assert left_over_right_db(left.T) > 8
    assert 650e-6 < interaural_delays_s(left[None], RATE)[0] < 800e-6
    assert np.abs(left[0]).argmax() < np.abs(left[1]).argmax()
    assert error_db(right[::-1], left) < -60


@pytest.mark.parametrize("updates_hz", [None, 1000, 100, 60])
def test_a_circling_tone_is_clean(updates_hz):
    assert artefacts_db(KEMAR, updates_hz) < -60


def test_between_directions_the_delay_is_interpolated_and_the_treble_kept():
    coarse, between = ball_head(), np.array([[7.5, 0], [52, 8], [-128, -22]])
    heard, truth = heard_responses(coarse, between), ball_head(between).responses
    assert np.abs(thirds_db(heard, RATE) + coarse.level_db - thirds_db(truth, RATE)).max() < 1
    expected_s = interaural_delays_s(truth, RATE)
    assert interaural_delays_s(heard, RATE) == pytest.approx(expected_s, abs=25e-6)


def test_python_interpolates_as_the_engine_does():
    directions = np.random.default_rng(0).uniform([0, -40], [360, 90], (12, 2))
    heard, (responses, delays_s) = heard_responses(KEMAR, directions), KEMAR.at(directions)
    expected_db = thirds_db(responses, KEMAR.rate_hz) - KEMAR.level_db
    assert np.abs(thirds_db(heard, RATE) - expected_db).mean() < 0.3
    expected_s = interaural_delays_s(responses, KEMAR.rate_hz) + np.diff(delays_s)[:, 0]
    assert interaural_delays_s(heard, RATE) == pytest.approx(expected_s, abs=25e-6)


def test_the_hole_below_kemar_has_the_right_side_and_level():
    directions = np.array([[90, -40], [90, -55], [90, -70], [90, -85], [0, -65], [33, -90]])
    heard = heard_responses(KEMAR, directions)
    delays_s, levels_db = interaural_delays_s(heard, RATE), thirds_db(heard, RATE).mean(axis=(1, 2))
    assert np.all(np.diff(delays_s[:5]) < 0)
    assert np.abs(delays_s[4:]).max() < 10e-6
    assert np.ptp(levels_db) < 3


@pytest.mark.parametrize(
    "directions",
    [
        [[0, 0]],
        [[90, 0], [270, 0]],
        [[a, 0] for a in range(0, 360, 5)],
        [[0, 90], [0, 90], [80, 0]],
    ],
    ids=["one", "two", "a ring", "a repeated pole"],
)
def test_any_few_directions_cover_the_sphere(directions):
    asked = np.random.default_rng(1).uniform([0, -90], [360, 90], (10, 2))
    levels_db = thirds_db(heard_responses(ball_head(directions), asked), RATE).mean(axis=(1, 2))
    assert np.abs(levels_db + 3).max() < 4


def test_a_missing_side_is_mirrored():
    left_side = [[a, e] for a in range(0, 181, 15) for e in range(-60, 61, 30)]
    heard = heard_responses(ball_head(left_side), np.array([[-90, 0]]))
    assert interaural_delays_s(heard, RATE)[0] < -550e-6


def test_a_source_at_the_listener_is_centred_and_bounded():
    sound = noise(0.1, 0.01)
    inside = hear(sound, azimuth_deg=90, distance_m=0)
    assert error_db(inside[:, 0], inside[:, 1]) < -100
    assert rms_db(inside) < rms_db(hear(sound)) + 12.5


def test_distance_sets_the_level_and_nearness_the_balance():
    near, one, two, far = (
        hear(noise(0.1, 0.01), azimuth_deg=90, distance_m=m) for m in (0.3, 1, 2, 20)
    )
    assert error_db(2 * two, one) < -100
    assert error_db(20 * far, one) < -100
    assert 2 < left_over_right_db(near) - left_over_right_db(one) < 6


@pytest.mark.parametrize(("start", "end"), [(178, -178), (-178, 178), (358, 2), (2, 718)])
def test_azimuth_takes_the_short_way_round(start, end):
    control = [(0, "source.azimuth_deg", start), (0.05, "source.azimuth_deg", end)]
    ears = render(placed(KEMAR), input=sine(3000, 0.2, 0.05), control=control).headphones
    pieces = ears[960:8640].reshape(-1, 96, 2)
    assert max(abs(left_over_right_db(piece)) for piece in pieces) < 2


def test_a_jump_through_the_head_does_not_click():
    control = [(0, "source.position_m", (0, 2, 0)), (0.1, "source.position_m", "0 -2 0")]
    ears = render(placed(KEMAR), input=sine(500, 0.3, 0.1), control=control).headphones
    treble = signal.sosfilt(signal.butter(8, 3000, "hp", fs=RATE, output="sos"), ears, axis=0)
    assert peak_db(treble[2400:12_000]) < peak_db(ears) - 60
    assert left_over_right_db(ears[:4800]) > 2 > -2 > left_over_right_db(ears[9600:])


def test_a_signal_moves_a_source_as_a_ramp_does():
    sound, patch = noise(0.5, 0.02), Patch()
    mics = patch.mics(2)
    patch.headphones(Binaural(mics[0], azimuth_deg=mics[1]))
    by_signal = render(patch, input=np.c_[sound, np.linspace(-15, 15, len(sound))]).headphones
    ramp = [(0, "source.azimuth_deg", -15), (0, "source.azimuth_deg", 15, 0.5)]
    by_ramp = render(placed(KEMAR), input=sound, control=ramp).headphones
    assert error_db(by_signal[: len(sound)], by_ramp[: len(sound)]) < -60


@pytest.mark.parametrize("block", [1, 37, 480])
def test_a_source_that_moved_in_its_sleep_wakes_as_if_it_had_sounded(simd, block):
    sound = noise(0.2, 0.02)
    sound[1000:5003] = 0
    faint = np.where(sound == 0, 1e-20, sound)
    options = {
        "control": [(0, "source.azimuth_deg", 200, 0.2), (0.01, "source.distance_m", 0, 0.2)]
    }
    slept = render(placed(KEMAR), input=sound, block_frames=block, **options).headphones
    assert not slept[2500:5003].any()
    assert peak_db(slept - render(placed(KEMAR), input=faint, **options).headphones) < -110


@pytest.mark.parametrize("scale", [1e-4, 100, 32_768])
def test_a_scaled_set_is_as_loud_as_the_default(scale):
    scaled = Hrtf(KEMAR.directions_deg, scale * KEMAR.responses, KEMAR.rate_hz)
    assert error_db(hear(noise(0.1), scaled), hear(noise(0.1))) < -60


def test_different_sets_are_matched_in_loudness():
    around = np.random.default_rng(2).uniform([0, -1], [360, 1], (60, 2))
    around[:, 1] = np.degrees(np.arcsin(around[:, 1]))
    for hrtf in (KEMAR, KEMAR.equalised(), ball_head(rate_hz=96_000)):
        powers = 10 ** (thirds_db(heard_responses(hrtf, around), RATE) / 10)
        assert 10 * np.log10(2 * powers.mean()) == pytest.approx(0, abs=1)


def test_equalising_leaves_no_common_colour():
    equalised = KEMAR.equalised()
    powers = 10 ** (thirds_db(equalised.responses, KEMAR.rate_hz) / 10)
    assert np.ptp(10 * np.log10(powers.mean(axis=(0, 1)))) < 3


def test_the_patch_plays_its_input_through_a_set_as_it_is_unless_told_to_equalise(tmp_path):
    click = 0.01 * np.eye(2000)[0]

    def response(**settings):
        return render("binaural", input=click, settings=settings).headphones / 0.01

    def bass_under_presence_db(ears):
        bass, presence = abs(np.fft.rfft(ears[:, 0], RATE))[[80, 2500]]
        return 20 * np.log10(presence / bass)

    assert abs(bass_under_presence_db(response(equalise=True))) < 4
    assert bass_under_presence_db(response()) > 20
    ahead = KEMAR.directions_deg[:, 0] % 90 == 0
    path = str(tmp_path / "thin.sofa")
    Hrtf(KEMAR.directions_deg[ahead], KEMAR.responses[ahead], KEMAR.rate_hz).save(path)
    assert bass_under_presence_db(response(hrtf=path)) > 20
    assert abs(bass_under_presence_db(response(hrtf=path, equalise=True))) < 4


def test_the_patchs_own_walker_is_equalised():
    def walked(**settings):
        return render("binaural", seconds=0.5, settings=settings).headphones

    assert np.array_equal(walked(), walked(equalise=True))
    assert error_db(walked(), walked(equalise=False)) > -10


def test_only_a_set_with_no_delay_of_its_own_gets_some_and_says_so():
    at_once = Hrtf([[0, 0]], [[[1.0], [1.0]]], RATE)
    result = render(placed(at_once), input=0.1 * np.eye(500)[0])
    assert np.abs(result.headphones[:, 0]).argmax() == result.status.latency_frames
    assert 0 < result.status.latency_frames <= 10
    assert render(placed(KEMAR), seconds=0.01).status.latency_frames == 0


def test_nodes_share_one_prepared_set():
    patch, hrtf = Patch(), ball_head(step_deg=60)
    for _ in range(5):
        patch.headphones(Binaural(patch.mics(1), hrtf=hrtf))
    before = table_of.cache_info().misses
    render(patch, seconds=0.01)
    assert table_of.cache_info().misses == before + 1


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("source.azimuth_deg", "nan"),
        ("source.azimuth_deg", np.inf),
        ("source.elevation_deg", -np.inf),
        ("source.distance_m", np.nan),
        ("source.distance_m", -1),
        ("source.position_m", (1, np.nan, 0)),
        ("source.unity_position_m", (1, 2)),
        ("head.yaw_deg", np.nan),
        ("head.quaternion", (np.inf, 0, 0, 0)),
    ],
)
def test_bad_positions_are_refused_by_name(name, value):
    with pytest.raises(TreadleError, match=name):
        render("binaural", control=[(0, name, value)], seconds=0.01)


def test_a_position_can_be_given_from_the_start():
    sound = noise(0.05)
    assert np.array_equal(
        hear(sound, unity_position_m="-2 0 0"), hear(sound, azimuth_deg=90, distance_m=2)
    )
    with pytest.raises(TreadleError, match="position_m"):
        hear(sound, position_m="1 inf 0")
