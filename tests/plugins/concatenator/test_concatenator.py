"""Tests Concatenator: how it picks units, joins them, blends surfaces and follows an input."""

import numpy as np
import pytest
from scipy import signal, stats

from benchmarks.shared.recordings import audio_files, load
from benchmarks.shared.riding.corpus import played
from benchmarks.shared.riding.texture import band_errors_db, envelope_peak, join_step_db
from benchmarks.shared.signals import RATE, noise, rms_db, sine, strongest_hz, to_headphones
from treadle import Patch, TreadleError, render
from treadle.engine.native import Memory, ffi, lib
from treadle.plugins import Concatenator
from treadle.plugins.concatenator.corpus import Units, units_in
from treadle.plugins.concatenator.unit_map import places_of, unit_map
from treadle.studio.corpus import build_corpus, corpus_from_sounds

TONES_HZ = 1000 + 400 * np.arange(15)
BY_PITCH = "centroid,energy"


def corpus_of(**sounds):
    """Returns a corpus with these sounds as its surfaces, the same in both streams."""
    return corpus_from_sounds(sounds, sounds)


@pytest.fixture(scope="module")
def tones():
    """Returns a corpus of tones, in which each unit can be told by its pitch."""
    return corpus_of(tones=np.concatenate([sine(hertz, 0.05, 0.1) for hertz in TONES_HZ]))


@pytest.fixture(scope="module")
def gravel():
    """Returns hiss that changes in level and colour, over a hum."""
    random = np.random.default_rng(1)
    pieces = [
        signal.lfilter([random.uniform(0.3, 1)], [1, -random.uniform(0, 0.8)], noise(0.1, 0.05, i))
        for i in range(80)
    ]
    return np.concatenate(pieces) + sine(50, 8, 0.005)


def sequence(corpus, seconds=5, **parameters):
    """Plays the corpus of tones, and returns the index of the tone at the centre of each unit."""
    settings = {"air_axes": BY_PITCH, "jitter": 0, "smoothing": 0, **parameters}
    sound = played(corpus, seconds, wander=False, **settings)[:, 0]
    centres = sound[600:-600].reshape(-1, 1200)
    return np.array([np.abs(TONES_HZ - strongest_hz(each)).argmin() for each in centres])


@pytest.mark.parametrize("count", [1, 2, 17, 1000, 100_000])
@pytest.mark.parametrize("kind", ["independent", "correlated", "identical"])
def test_selection_equals_brute_force(count, kind):
    random, memory, axes = np.random.default_rng(count), Memory(), ("spread", "kurtosis")
    values = random.lognormal(size=(count, 9)).astype(np.float32)
    values = {"correlated": values[:, [0] * 9], "identical": 0 * values}.get(kind, values)
    units = Units(np.zeros((count, 8, 1), np.int16), np.ones(count, np.float32), values)
    layout = memory.new("unit_map *", unit_map(units, axes, RATE, memory))
    places = np.sort(places_of(units, axes), order="unit")
    assert np.array_equal(places["unit"], np.arange(count))
    for x, y in [(0, 0), (1, 1), (0, 1), *random.random((30, 2))]:
        k, found = int(random.integers(1, 65)), ffi.new("int32_t[64]")
        distances = np.hypot(places["x"] - np.float64(x), places["y"] - np.float64(y))
        excluded = np.argsort(distances)[: random.integers(0, 33) : 2].tolist()
        distances[excluded] = np.inf
        total = lib.unit_map_nearest(layout, x, y, k, excluded, len(excluded), found)
        assert total == len(set(found[0:total])) == min(k, count - len(excluded))
        assert np.allclose(distances[list(found[0:total])], np.sort(distances)[:total], atol=1e-6)


def test_the_map_rises_with_its_descriptors(gravel):
    units = units_in(corpus_of(gravel=gravel))["gravel"]["air"]
    places = places_of(units, ("centroid", "energy"))
    for axis, name, min_correlation in (("x", "centroid", 0.999), ("y", "energy", 0.8)):
        assert (
            stats.spearmanr(places[axis], units.column(name)[places["unit"]])[0] > min_correlation
        )


@pytest.mark.parametrize("k", [1, 4])
def test_it_draws_from_the_k_nearest_and_never_repeats_at_once(tones, k):
    places = places_of(units_in(tones)["tones"]["air"], ("centroid", "energy"))
    nearest = places["unit"][np.argsort(np.hypot(places["x"] - 0.23, places["y"] - 0.71))]
    heard = sequence(tones, k=k, rest_units=1, target_x=0.23, target_y=0.71)
    assert set(heard) == set(nearest[: k + 1])
    assert np.diff(heard).all()


def test_a_unit_rests_before_it_returns(tones):
    heard = sequence(tones, k=2, rest_units=5)
    assert min(np.diff(np.flatnonzero(heard == tone)).min() for tone in set(heard)) == 6


def test_the_join_cost_favours_a_unit_like_the_last(tones):
    free, costly = (sequence(tones, rest_units=1, join_cost=cost) for cost in (0, 10))
    assert np.abs(np.diff(costly)).mean() < 0.5 * np.abs(np.diff(free)).mean()


def test_the_ripple_is_compensated_in_power():
    sound = played(corpus_of(hiss=noise(20)), 40, jitter=0, smoothing=0)[1200:, 0]
    by_phase_db = 10 * np.log10(np.square(sound).reshape(-1, 12, 100).mean(axis=(0, 2)))
    assert np.abs(by_phase_db + 20).max() < 0.1


def test_smoothing_lessens_the_step_at_a_join_and_keeps_the_level(gravel, simd):
    corpus = corpus_of(gravel=gravel)
    plain, smooth = (played(corpus, 10, jitter=0, smoothing=amount) for amount in (0, 1))
    assert join_step_db(smooth) < 0.8 * join_step_db(plain)
    assert rms_db(smooth) == pytest.approx(rms_db(plain), abs=0.3)


def test_generated_texture_has_no_loop_or_buzz_and_keeps_its_spectrum(gravel):
    corpus = corpus_of(gravel=gravel)
    sound = played(corpus, 100)
    assert envelope_peak(sound)[0] < 6
    assert np.abs(band_errors_db(sound, gravel)).max() < 3


def test_the_measures_catch_a_loop_a_buzz_and_a_tilt():
    hiss = noise(30)
    assert envelope_peak(hiss)[0] < 6
    assert envelope_peak(np.resize(hiss[:20_000], len(hiss)))[0] > 6
    height_db, hertz = envelope_peak(hiss * (1 + sine(40, 30, 0.05)))
    assert (height_db > 6, hertz) == (True, pytest.approx(40))
    assert band_errors_db(np.diff(hiss), hiss)[0] < -40


@pytest.mark.slow
@pytest.mark.parametrize("surface", ["ambient-engine", "border-run"])
def test_five_minutes_of_real_rolling(real_data, surface):
    source = np.concatenate([load(path) for path in audio_files(f"rolling/{surface}/**/*")])
    sound = played(build_corpus(real_data / "rolling"), 300, surface=surface)
    assert envelope_peak(sound)[0] < 6
    assert np.abs(band_errors_db(sound, source)).max() < 3


@pytest.mark.slow(after=1)
@pytest.mark.parametrize("rate", [44_100, 48_000, 96_000])
def test_the_streams_stay_apart_and_keep_pitch_and_level_at_every_rate(rate):
    air = np.stack([sine(1010, 2, 0.1), sine(3030, 2, 0.05)], axis=1)
    corpus = corpus_from_sounds({"road": air}, {"road": sine(157, 2, 0.1)})
    node = Concatenator(corpus)
    for source, expected in (
        (node, [(1010, -23), (3030, -29)]),
        (node.shaker_output, [(157, -23)]),
    ):
        patch = Patch()
        patch.headphones(source)
        sound = render(patch, seconds=5, rate_hz=rate).headphones
        for channel, (hertz, level_db) in zip(sound.T, expected, strict=False):
            assert strongest_hz(channel, rate) == pytest.approx(hertz, abs=15)
            assert rms_db(channel) == pytest.approx(level_db, abs=1)


def test_each_stream_navigates_by_its_own_descriptors():
    sweep = signal.chirp(np.arange(10 * RATE) / RATE, 1000, 10, 8000) * 0.1
    swell = sine(1000, 10) * np.linspace(0.01, 0.3, 10 * RATE)
    corpus = corpus_from_sounds({"road": sweep}, {"road": swell})

    def at(x, stream, **axes):
        return played(corpus, 1, stream, False, target_x=x, k=2, rest_units=1, **axes)[:, 0]

    assert strongest_hz(at(1, "air")) > 4 * strongest_hz(at(0, "air"))
    assert rms_db(at(1, "contact")) > rms_db(at(0, "contact")) + 12
    assert strongest_hz(at(1, "air", air_axes="ac1,energy")) < 2000


def test_blending_keeps_the_power_and_a_signal_can_choose_the_surface():
    corpus = corpus_of(low=sine(510, 2, 0.1), high=sine(4010, 2, 0.1))
    sound = played(corpus, 10, blend_surface="high", blend=0.25)[:, 0]
    hertz, power = signal.periodogram(sound, RATE)
    assert power[hertz > 2000].sum() / power.sum() == pytest.approx(0.25, abs=0.04)
    assert rms_db(sound) == pytest.approx(-23, abs=0.5)
    patch = to_headphones(lambda mic: Concatenator(corpus, surface=mic))
    sound = render(patch, input=np.repeat([0.0, 7.0], RATE)).headphones[:, 0]
    assert strongest_hz(sound[:RATE]) == pytest.approx(510, abs=20)
    assert strongest_hz(sound[-RATE // 2 :]) == pytest.approx(4010, abs=20)


def test_level_0_is_silent_and_it_wakes_without_a_click():
    corpus = corpus_of(hum=sine(300, 1, 0.2))
    patch = to_headphones(lambda mic: Concatenator(corpus, level=mic))
    level = np.repeat([1.0, 0.0, 1.0], RATE // 2)
    sound = render(patch, input=level).headphones[:, 0]
    assert not sound[RATE // 2 : RATE].any()
    assert np.abs(np.diff(sound[RATE - 1 :])).max() < 0.02
    assert rms_db(sound[RATE + 1200 :]) == pytest.approx(-17, abs=2)


@pytest.mark.parametrize("rate", [44_100, 96_000])
def test_it_follows_a_microphone_and_stops_with_it(rate):
    corpus = corpus_of(sweep=signal.chirp(np.arange(20 * RATE) / RATE, 500, 20, 6000) * 0.1)
    patch = to_headphones(lambda mic: Concatenator(corpus, follow=mic, air_axes=BY_PITCH, k=2))
    sung = np.concatenate([sine(hertz, 1, 0.1, rate) for hertz in (1500, 4500, 0)])
    sound = render(patch, input=sung, rate_hz=rate).headphones[:, 0]
    for second, hertz in enumerate((1500, 4500)):
        heard = sound[second * rate + rate // 5 : (second + 1) * rate]
        assert strongest_hz(heard, rate) == pytest.approx(hertz, abs=300)
    assert rms_db(sound[2 * rate + rate // 5 :]) < -90


@pytest.mark.parametrize("units", [1, 2, 40])
def test_a_corpus_of_identical_units_plays(units):
    corpus = corpus_of(same=np.tile(noise(0.05), units))
    assert rms_db(played(corpus, 2, k=64, rest_units=32)) == pytest.approx(-20, abs=1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"surface": "tone"}, "Did you mean 'tones'"),
        ({"surface": 1}, "out of range"),
        ({"k": 0}, "out of range"),
        ({"air_axes": "centroid"}, "two different descriptors"),
        ({"contact_axes": ("centriod", "energy")}, "Did you mean 'centroid'"),
        ({"follow": Patch().mics(2)}, "one channel"),
    ],
)
def test_bad_arguments_are_named(tones, arguments, words):
    with pytest.raises(TreadleError, match=words):
        Concatenator(tones, **arguments)
