"""Tests how ObjectPlayer plays hits, scrapes and rolls."""

import numpy as np
import pytest
import trimesh

from benchmarks.shared.objects.hits import hit_of
from benchmarks.shared.signals import (
    RATE,
    centroid_hz,
    db,
    error_db,
    noise,
    peak_db,
    rms_db,
    strongest_hz,
)
from tests.support.instruments import between, partial_amplitude
from tests.support.live.driven_host import DrivenHost
from tests.support.objects import BAR_HZ, FIRST_NODE, LENGTH_M, bar, bar_shapes
from treadle import Patch, TreadleError, render
from treadle.plugins import Modes, ObjectPlayer, SoundingObject
from treadle.plugins.sounding_object.asset import Residual
from treadle.plugins.sounding_object.noise_modes import noise_modes
from treadle.plugins.sounding_object.surface import Surface


def patch_of(thing, **keywords):
    """Returns a patch that plays an object on both buses, and its ObjectPlayer."""
    patch, node = Patch(), ObjectPlayer(thing, name="it", **keywords)
    patch.headphones(node)
    patch.shaker(node)
    return patch, node


def perform(thing, control, seconds=0.4, rate=RATE, **keywords):
    """Renders an object under these control rows, and asserts that nothing was logged."""
    result = render(patch_of(thing, **keywords)[0], control=control, seconds=seconds, rate_hz=rate)
    assert result.status.messages == ()
    return result


def play(*arguments, **keywords):
    """Returns the left channel of what `perform` renders."""
    return perform(*arguments, **keywords).headphones[:, 0]


def touch(kind, along, speed_mps=1.0, time_s=0.0):
    """Returns a control row that hits, scrapes or rolls at a fraction of the bar's length."""
    return (time_s, f"it.{kind}", (along * LENGTH_M, 0.01, 0.003, speed_mps))


def levels_db(sound):
    """Returns the level of each of the bar's modes in a sound."""
    return db(np.array([partial_amplitude(hz, sound) for hz in BAR_HZ]))


def test_a_point_goes_to_the_nearest_place_on_the_surface():
    mesh = trimesh.creation.torus(0.1, 0.03, major_sections=40, minor_sections=15)
    # With the coordinates as gains, the answer is the place itself.
    surface = Surface(mesh.vertices, mesh.faces, mesh.vertices)
    rng = np.random.default_rng(0)
    points = mesh.vertices[::10] + rng.normal(0, 0.01, (60, 3))
    points[:5] *= 30
    _, distances, _ = trimesh.proximity.closest_point_naive(mesh, points)
    found = np.array([surface.gains_at(point) for point in points])
    assert np.linalg.norm(found - points, axis=1) == pytest.approx(distances, abs=1e-6)


@pytest.mark.parametrize("kind", ["hit", "scrape", "roll"])
def test_a_mode_is_not_excited_at_its_node(kind):
    end, node, middle = (
        levels_db(play(bar(), [touch(kind, at, 0.5)])) for at in (0.02, FIRST_NODE, 0.5)
    )
    assert node[0] < end[0] - 40
    assert middle[1] < end[1] - 40
    assert node[1] > end[1] - 10


def test_a_hit_gives_each_mode_its_shape_at_that_point():
    heard = levels_db(play(bar(), [touch("hit", 0.4)], hardness=1))
    assert np.ptp(heard - db(np.abs(bar_shapes(0.4)))) < 0.5


@pytest.mark.parametrize("gap_frames", [0, 1, 20])
def test_hits_in_one_period_each_keep_their_point_and_speed(gap_frames):
    hits = [touch("hit", 0.5, 0.3), touch("hit", FIRST_NODE, 1.2, gap_frames / RATE)]
    alone = [play(bar(), [hit]) for hit in hits]
    assert error_db(play(bar(), hits), alone[0] + alone[1]) < -80


def test_a_live_hit_and_a_new_object_need_no_time():
    patch, node = patch_of(bar())
    host = DrivenHost(patch)
    node.hit = (0.5 * LENGTH_M, 0, 0, 0.3)
    host.set("it.hit", (FIRST_NODE * LENGTH_M, 0, 0, 1.2))
    before = host.run(np.zeros(9600))
    assert (
        error_db(before, play(bar(), [touch("hit", 0.5, 0.3), touch("hit", FIRST_NODE, 1.2)], 0.2))
        < -80
    )

    many = SoundingObject(Modes([700, *np.linspace(3000, 9000, 511)], [2] + [0.01] * 511))
    node.object = many
    assert node.object is many
    carried = host.run(np.zeros(4800))
    assert strongest_hz(carried) == pytest.approx(700, abs=2)
    assert np.abs(carried).max() < 1.1 * np.abs(before[-4800:]).max()
    node.object = SoundingObject(Modes(1234, 0.5))
    host.run(np.zeros(RATE))
    node.strike()
    assert strongest_hz(host.run(np.zeros(4800))) == pytest.approx(1234, abs=2)


def test_faster_and_harder_hits_are_brighter():
    by_speed = [play("plank", [touch("hit", 0.3, v)], 0.1, hardness=0.6) for v in (0.1, 0.5, 3)]
    by_hardness = [play("plank", [touch("hit", 0.3)], 0.1, hardness=h) for h in (0.2, 0.5, 0.9)]
    for hits in (by_speed, by_hardness):
        assert np.all(np.diff(np.log([centroid_hz(hit) for hit in hits])) > 0.05)
    assert np.all(np.diff([rms_db(hit) for hit in by_speed]) > 10)


@pytest.mark.parametrize("kind", ["scrape", "roll"])
def test_a_stroke_follows_its_speed_and_ends_in_silence(kind):
    speeds = [touch(kind, 0.3, speed, 0.4 * step) for step, speed in enumerate((0.1, 1, 0))]
    result = perform("plank", speeds, 2.5)
    slow, fast = (between(result.headphones[:, 0], at, at + 0.3) for at in (0.1, 0.5))
    assert rms_db(fast) > rms_db(slow) + 10
    assert centroid_hz(fast) > centroid_hz(slow)
    assert rms_db(between(result.shaker, 0.5, 0.8)) > -40
    assert not between(result.headphones, 2.3, 2.5).any()


@pytest.mark.parametrize("kind", ["scrape", "roll"])
def test_a_ramp_after_each_message_ends_a_stroke_whose_last_message_is_lost(kind):
    """Checks the guard against a lost message that the manual advises for a game."""
    times_s = np.arange(60) / 60
    stroke = [touch(kind, 0.3, 0.5, time_s) for time_s in times_s]
    guards = [(time_s, f"it.{kind}_speed_mps", 0, 0.5) for time_s in times_s]
    endless, guarded = (play("plank", control, 3) for control in (stroke, stroke + guards))
    levels = [rms_db(between(sound, 0.5, 1)) for sound in (endless, guarded)]
    assert levels[1] == pytest.approx(levels[0], abs=1)
    assert rms_db(between(endless, 2.8, 3)) > levels[0] - 6
    assert not between(guarded, 2.8, 3).any()


@pytest.mark.parametrize(
    "thing",
    [
        bar(),
        bar(scale=0.004, gain=1e4),  # rings above hearing, as a bead does
        bar(scale=0.05, decay_s=0.2),
        bar(scale=10, decay_s=20, gain=1e-3),
        SoundingObject(Modes(np.geomspace(12, 1500, 512), 6)),
        SoundingObject(Modes(90, 0.05, 1e-9)),
        "bowl",
    ],
)
def test_any_object_plays_at_a_sensible_level(thing):
    hit = perform(thing, [(0.06, "it.hit", (0, 0, 0, 1))], 0.3)
    assert -24 < peak_db(hit.headphones) < -2
    assert -24 < peak_db(hit.shaker) < -2
    for kind in ("scrape", "roll"):
        assert -50 < rms_db(play(thing, [touch(kind, 0, 0.5)], 0.8)) < -20


def test_it_is_the_same_at_every_rate():
    rates = (44_100, 48_000, 96_000)
    for kind, seconds, tolerance_db in (("hit", 0.2, 0.5), ("scrape", 1, 2), ("roll", 1, 2)):
        sounds = [play("plank", [touch(kind, 0.3, 0.5)], seconds, rate) for rate in rates]
        assert np.ptp([rms_db(sound) for sound in sounds]) < tolerance_db
    for rate in rates:
        ring = play(bar(), [touch("hit", 0.5)], 0.8, rate, pitch_semitones=12, decay_scale=0.5)
        early, late = between(ring, 0.1, 0.3, rate), between(ring, 0.6, 0.8, rate)
        assert strongest_hz(early, rate) == pytest.approx(1000, abs=1)
        assert rms_db(early) - rms_db(late) == pytest.approx(30, abs=0.2)


def test_noise_modes_keep_a_residuals_bands_and_length():
    burst = noise(0.3) * np.exp(-np.arange(14_400) / (0.02 * RATE))
    burst += 3 * np.convolve(burst, np.ones(12) / 12)[:14_400]
    again = hit_of(noise_modes(burst, RATE), 0.3)
    octaves = np.round(0.3 * 500 * 2 ** np.arange(6)).astype(int)
    bands = [np.add.reduceat(np.abs(np.fft.rfft(x)) ** 2, octaves)[:-1] for x in (burst, again)]
    assert np.abs(10 * np.log10(bands[1] / bands[0])).max() < 2.5
    for at in (0, 0.02, 0.04):
        levels = [rms_db(between(x, at, at + 0.02)) for x in (burst, again)]
        assert levels[1] == pytest.approx(levels[0], abs=4)


def test_a_score_plays_until_something_else_touches_it():
    score = [(0.1, "hit", (0.1, 0, 0, 1)), (0.2, "roll", (0, 0, 0, 1)), (0.5, "hit", (0, 0, 0, 1))]
    control = [(time_s, f"it.{kind}", values) for time_s, kind, values in score]
    assert error_db(play("plank", [], 0.6, score=score), play("plank", control, 0.6)) < -80
    stopped = play("plank", [touch("hit", 0, 0, 0.25)], 1, score=score)
    assert peak_db(between(stopped, 0.5, 1)) < peak_db(stopped) - 40


def test_wild_touches_are_survived():
    control = [(0, "it.hit", (9e4, -9e4, step, -1e6)) for step in range(200)]
    control += [(0, "it.scrape", (0, 0, 0, 1e9)), (0, "it.roll", (1e5, 0, 0, 1e-30))]
    silent_residual = bar(residual=Residual(np.zeros(10), RATE))
    result = render(patch_of(silent_residual, roughness=10)[0], control=control, seconds=0.2)
    assert not any("NaN" in message for message in result.status.messages)
    assert -20 < peak_db(result.headphones) <= -0.99


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ObjectPlayer("bowel"), "Did you mean 'bowl'"),
        (lambda: ObjectPlayer("missing.object"), "missing.object does not exist"),
        (lambda: ObjectPlayer(__file__), "is not a sounding object"),
        (lambda: ObjectPlayer(Modes(440)), "must be a name or a file"),
        (lambda: ObjectPlayer(SoundingObject(Modes(40_000))), "cannot be heard"),
        (lambda: ObjectPlayer(score=[(0, "kick", (0, 0, 0, 1))]), "unknown touch 'kick'"),
        (lambda: setattr(ObjectPlayer(), "hit", (0, 0, 0, 1)), "only while its patch plays"),
        (lambda: ObjectPlayer(score=[(0, "hit")]), "a score has rows"),
        (lambda: play(bar(), [(0, "it.hit", "0 0 1")]), "takes 4 numbers, x y z speed"),
        (lambda: play(bar(), [(0, "it.hit", "0 nan 0 1")]), "y of it.hit"),
    ],
)
def test_bad_arguments_are_explained(make, message):
    with pytest.raises(TreadleError, match=message):
        make()
