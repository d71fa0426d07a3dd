"""Tests how Footsteps sounds on each ground, and how it follows force, weight, shoes and place."""

import itertools

import numpy as np
import pytest
from scipy import signal

from benchmarks.shared.signals import RATE, peak_db, rms_db, to_headphones
from treadle import render
from treadle.plugins import Footsteps, Walker
from treadle.plugins.footsteps.presets import Ground


def tread(surface, force, rate=RATE, seed=0, **options):
    """Renders a force signal on a surface, and returns the left channel."""
    patch = to_headphones(lambda mic: Footsteps(mic, surface=surface, **options))
    return render(patch, input=force, rate_hz=rate, seed=seed).headphones[:, 0].astype(float)


def blow(strength, rate=RATE):
    """Returns a second of force that jumps to `strength` and dies away in 20 ms."""
    return strength * np.exp(-np.arange(rate) / (0.02 * rate))


@pytest.mark.slow(after=2)
@pytest.mark.parametrize("surface", Ground.built_in)
def test_twice_the_force_is_about_6_db_louder(surface):
    soft, hard = (rms_db(tread(surface, np.tile(blow(force), 8))) for force in (0.25, 0.5))
    assert hard - soft == pytest.approx(6, abs=1.2)


@pytest.mark.parametrize("surface", Ground.built_in)
def test_standing_still_is_silent_and_the_tail_is_whole(surface):
    left = tread(surface, np.full(4 * RATE, 0.5))
    assert peak_db(left[:RATE]) > -30
    assert peak_db(left[3 * RATE :]) < -100
    assert peak_db(tread(surface, blow(1)[:480])[-2400:]) < -70


@pytest.mark.slow(after=1)
@pytest.mark.parametrize("surface", Ground.built_in)
def test_spectrum_and_decay_are_the_same_at_every_rate(surface):
    def describe(rate):
        steps = np.reshape(
            tread(surface, np.tile(blow(0.5, rate), 16), rate)[: 16 * rate], (16, -1)
        )
        power = np.mean(np.abs(np.fft.rfft(steps) / rate) ** 2, axis=0)
        edges = np.searchsorted(
            np.fft.rfftfreq(steps.shape[1], 1 / rate), 100 * 3.0 ** np.arange(5)
        )
        energy = np.mean(steps**2, axis=0)
        centre_s = np.average(np.arange(len(energy)), weights=energy) / rate
        return 10 * np.log10(np.add.reduceat(power, edges)[:-1]), centre_s

    bands_db, centre_s = describe(48_000)
    for rate in (44_100, 96_000):
        other_bands_db, other_centre_s = describe(rate)
        assert other_bands_db == pytest.approx(bands_db, abs=1.5)
        assert other_centre_s == pytest.approx(centre_s, rel=0.12)


def test_a_harder_blow_on_wood_is_brighter():
    def brightness_db(force):
        left = np.array([tread("wood", blow(force), seed=seed)[:2400] for seed in range(8)])
        band = signal.butter(4, [1500, 3000], "bp", fs=RATE, output="sos")
        return rms_db(signal.sosfilt(band, left)) - rms_db(left)

    assert brightness_db(0.8) > brightness_db(0.02) + 2


@pytest.mark.slow(after=2)
@pytest.mark.parametrize("surface", Ground.built_in)
def test_the_shaker_has_its_own_signal_and_level(surface):
    def build(patch):
        steps = Footsteps(Walker(), surface=surface, name="steps")
        patch.headphones(steps)
        patch.shaker(steps)

    only_felt = render(build, settings={"steps.gain_db": -120})
    assert not only_felt.headphones.any()
    assert -24 < peak_db(only_felt.shaker) < -2
    assert not render(build, settings={"steps.shaker_gain_db": -120}).shaker.any()


def centroid_hz(samples):
    """Returns the spectral centroid of the samples' power."""
    frequencies_hz, power = signal.welch(samples, RATE, nperseg=4096)
    return np.average(frequencies_hz, weights=power)


def spread_s(samples):
    """Returns the time in which the sound goes from a tenth of its energy to nine tenths."""
    energy = np.cumsum(np.square(samples))
    return np.diff(np.searchsorted(energy, np.array([0.1, 0.9]) * energy[-1]))[0] / RATE


def walk(seconds=3, control=None, **settings):
    """Renders the `walk` patch. A double underscore in a setting's name stands for a dot."""
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    return render("walk", settings=settings, control=control, seconds=seconds)


def test_a_dry_click_becomes_a_full_crunch_on_snow():
    click = np.zeros(RATE)
    click[9600:9624] = 0.5
    snow, concrete = (
        render("walk", input=click, settings={"surface": s}).headphones[:, 0]
        for s in ("snow", "concrete")
    )
    assert spread_s(snow) > 0.08
    assert spread_s(concrete) < 0.03


def test_a_creak_is_a_train_of_slips(tmp_path):
    (tmp_path / "creak.toml").write_text(
        '[[layer]]\nkind = "creak"\nbands_hz = [600, 6000]\nlevels_db = [-40, -40]\n'
        "decays_s = [0.01, 0.005]\nattack_ms = 150\nrelease_ms = 150\n"
        "slips_per_s = 60\nlikelihood = 1\n"
    )
    envelope = np.abs(signal.hilbert(tread(tmp_path / "creak.toml", blow(1))[4800:14_400]))
    slips, _ = signal.find_peaks(envelope, 0.3 * envelope.max(), distance=200)
    gaps_s = np.diff(slips) / RATE
    assert 1 / 150 < np.median(gaps_s) < 1 / 20
    assert np.median(envelope) < 0.15 * envelope.max()


@pytest.mark.parametrize("surface", ["wood", "concrete"])
def test_harder_shoes_are_brighter(surface):
    shoes = ["barefoot", "sneaker", "boot", "hard_heel"]
    band = signal.butter(4, 3000, "hp", fs=RATE, output="sos")
    levels_db = [
        rms_db(signal.sosfilt(band, walk(surface=surface, shoe=shoe).headphones[:, 0]))
        for shoe in shoes
    ]
    assert min(np.diff(levels_db)) > 1


def test_a_heavier_walker_is_louder_deeper_and_longer():
    light, heavy = (tread("wood", np.tile(blow(0.3), 6), weight_kg=kg) for kg in (30, 120))
    assert rms_db(heavy) > rms_db(light) + 3
    assert centroid_hz(heavy) < 0.95 * centroid_hz(light)
    light, heavy = (tread("sand", blow(0.3), weight_kg=kg) for kg in (30, 120))
    assert spread_s(heavy) > 1.4 * spread_s(light)


@pytest.mark.slow(after=1)
@pytest.mark.parametrize("surface", Ground.built_in)
def test_weight_deepens_every_ground(surface):
    force = np.tile(blow(0.3)[: RATE // 2], 12)
    sounds = [tread(surface, force, weight_kg=kg) for kg in (15, 40, 70, 120, 200)]
    centroids_hz = [centroid_hz(sound) for sound in sounds]
    assert max(np.diff(centroids_hz)) < 0
    assert centroids_hz[3] < 0.82 * centroids_hz[1]
    assert min(np.diff([rms_db(sound) for sound in sounds])) > 1


def test_a_change_of_weight_leaves_a_ringing_plate_alone():
    def ring(*control):
        control = [(0, "walker.step", 1), *control]
        quiet = {"walker__steps_per_minute": 0, "steps__scuff_db": -120}
        return walk(1, control, surface="metal", **quiet).headphones

    assert peak_db(ring()[RATE // 5 :]) > -50
    assert np.array_equal(ring((0.2, "steps.weight_kg", 200)), ring())


def test_a_changing_weight_sounds_the_same_at_any_block_size():
    settings = {"surface": "creaking_wood", "steps.blend_surface": "sand", "steps.blend": 0.5}
    control = [(0.3, "steps.weight_kg", 150), (0.65, "steps.weight_kg", 30)]
    small, large = (
        render("walk", settings=settings, control=control, seconds=2, block_frames=frames)
        for frames in (17, 512)
    )
    assert np.array_equal(small.headphones, large.headphones)


def equal_steps(surface, count=30):
    """Renders `count` heel-and-toe steps of equal force, and returns them in mono, shaped (steps,
    frames)."""
    control = [(step, "walker.step", 1) for step in range(count)]
    even = {"walker__steps_per_minute": 0, "walker__variation": 0}
    sound = walk(count, control, surface=str(surface), **even).headphones
    return sound.mean(axis=1, dtype=float).reshape(count, RATE)


def third_octaves_db(steps):
    """Returns each step's third-octave levels from 200 Hz to 10 kHz, in dB relative to the total of
    those bands."""
    edges_hz = np.round(1000 * 2 ** (np.arange(-7.5, 11) / 3)).astype(int)
    bands = np.add.reduceat(np.abs(np.fft.rfft(steps)) ** 2, edges_hz, axis=1)[:, :-1]
    return 10 * np.log10(bands / bands.sum(axis=1, keepdims=True))


@pytest.mark.parametrize("surface", ["gravel", "sand", "snow"])
def test_the_spectrum_varies_from_step_to_step_and_the_loudness_does_not(surface):
    steps = equal_steps(surface)
    assert 1.5 < third_octaves_db(steps).std(axis=0).mean() < 3
    assert np.std([rms_db(step) for step in steps]) < 0.8


def test_variation_changes_the_number_of_grains(tmp_path):
    def counts(variation_db):
        (tmp_path / "clicks.toml").write_text(
            '[[layer]]\nkind = "grains"\nbands_hz = [9000, 10000]\nlevels_db = [-30, -30]\n'
            "grains_per_step = 100\nrelease_ms = 80\nresonance_q = 2\nrange_db = 1\n"
            f"modes_per_grain = 1\nvariation_db = {variation_db}\n"
        )
        steps = np.abs(equal_steps(tmp_path / "clicks.toml"))
        return [len(signal.find_peaks(it, 0.05 * it.max(), distance=24)[0]) for it in steps]

    plain, varied = counts(0), counts(8)
    assert np.std(varied) > 2 * np.std(plain)
    assert np.mean(varied) == pytest.approx(np.mean(plain), rel=0.2)


def test_grass_rustles():
    power = np.sum(np.abs(np.fft.rfft(equal_steps("grass", 10))) ** 2, axis=0)
    assert 10 * np.log10(power[1000:].sum() / power.sum()) > -7


def test_sand_has_a_heel_and_a_toe():
    windows = equal_steps("sand").reshape(30, 100, -1)[:, :12]  # of 10 ms
    levels_db = 10 * np.log10(np.mean(windows**2, axis=(0, 2)))
    heel_db, between_db, toe_db = levels_db[:3].max(), levels_db[3:9].min(), levels_db[9:12].max()
    assert heel_db > toe_db > between_db + 3


def test_dirt_is_duller_and_shorter_than_frozen_snow():
    dirt, frozen = equal_steps("dirt", 10), equal_steps("frozen_snow", 10)
    assert centroid_hz(frozen.ravel()) > 1.3 * centroid_hz(dirt.ravel())
    assert np.mean([*map(spread_s, frozen)]) > 1.3 * np.mean([*map(spread_s, dirt)])


def test_a_runner_lands_harder():
    walking, running = (walk(walker__steps_per_minute=pace).events for pace in (100, 170))
    assert np.mean([e.strength for e in running]) > 1.25 * np.mean([e.strength for e in walking])


@pytest.mark.parametrize("surface", ["wood", "gravel"])
def test_sliding_sounds_for_as_long_as_it_lasts_and_faster_is_louder(surface):
    control = [(0, "steps.slide_mps", 0.25), (2, "steps.slide_mps", -1), (4, "steps.slide_mps", 0)]
    control += [(6, "steps.slide", 1)]
    left = walk(8, control, surface=surface, walker__steps_per_minute=0).headphones[:, 0]
    slow, fast = rms_db(left[RATE // 2 : 2 * RATE]), rms_db(left[5 * RATE // 2 : 4 * RATE])
    assert fast - slow == pytest.approx(6, abs=1.5)
    assert peak_db(left[11 * RATE // 2 : 6 * RATE]) < -80
    assert 0.12 < spread_s(left[6 * RATE :]) < 0.4


def test_the_surface_changes_live_and_the_old_one_rings_out():
    metal = walk(surface="metal").headphones[:, 0]
    changed = walk(control=[(0.25, "steps.surface", "sand")], surface="metal").headphones[:, 0]
    assert np.array_equal(changed[:12_000], metal[:12_000])
    assert (
        peak_db(changed[12_000:12_480] - metal[12_000:12_480]) < peak_db(metal[12_000:12_480]) - 10
    )
    sand_hz = centroid_hz(walk(surface="sand").headphones[RATE:, 0])
    assert centroid_hz(changed[RATE:]) == pytest.approx(sand_hz, rel=0.15)


def test_a_blend_shares_the_energy():
    def bands_db(blend):
        left = walk(
            10, surface="carpet", steps__blend_surface="leaves", steps__blend=blend
        ).headphones[:, 0]
        filters = [
            signal.butter(4, band, "bp", fs=RATE, output="sos") for band in ([50, 200], [6e3, 12e3])
        ]
        return np.array([rms_db(signal.sosfilt(band, left)) for band in filters])

    mean_power_db = 10 * np.log10((10 ** (bands_db(0) / 10) + 10 ** (bands_db(1) / 10)) / 2)
    assert bands_db(0.5) == pytest.approx(mean_power_db, abs=1.5)


def test_the_place_pans_the_sound_and_picks_the_zone():
    def at(across, along):
        zones = "leaves,wood;,sand"
        return walk(
            surface="metal", zones=zones, walker__across=across, walker__along=along
        ).headphones

    for across, along, ground in [
        (0.2, 0.8, "leaves"),
        (0.8, 0.8, "wood"),
        (0.2, 0.2, "metal"),
        (0.8, 0.2, "sand"),
    ]:
        expected = walk(surface=ground, walker__across=across).headphones
        assert np.array_equal(at(across, along), expected)
        left, right = expected.T
        assert (rms_db(right) - rms_db(left)) * np.sign(across - 0.5) > 3


def test_force_can_be_a_parameter():
    def build(patch):
        patch.headphones(Footsteps(surface="snow", name="steps"))

    left = render(build, control=[(0.5, "steps.force", 0.7)], seconds=3).headphones[:, 0]
    assert not left[: RATE // 2].any()
    assert peak_db(left) > -24
    assert peak_db(left[-RATE // 2 :]) < -100


@pytest.mark.slow
def test_every_ground_feels_unlike_every_other():
    """Checks that any two grounds' vibrations differ in spectrum, or in their course over a
    step."""

    def feel(surface):
        control = [(step, "walker.step", 1) for step in range(12)]
        steps = walk(12, control, surface=surface, walker__steps_per_minute=0).shaker.reshape(
            12, -1
        )
        by_band = np.add.reduceat(
            np.mean(np.abs(np.fft.rfft(steps)) ** 2, 0), [15, 35, 70, 130, 300]
        )[:-1]
        by_time = np.add.reduceat(np.mean(steps**2, axis=0), [0, 1920, 7200, 14_400])
        return 10 * np.log10(np.append(by_band / by_band.sum(), by_time / by_time.sum()) + 1e-3)

    feels = {surface: feel(surface) for surface in Ground.built_in}
    assert np.abs(feels["snow"] - feels["wood"]).max() > 6
    for first, second in itertools.combinations(feels, 2):
        assert np.abs(feels[first] - feels[second]).max() > 2, (first, second)
