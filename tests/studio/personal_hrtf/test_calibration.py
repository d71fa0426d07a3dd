"""Tests finding a personal HRTF set from the answers of simulated listeners."""

import numpy as np
import pytest

from benchmarks.shared.hrtf import cipic
from benchmarks.shared.hrtf.localisation import Localiser
from benchmarks.shared.hrtf.personal import calibrated
from benchmarks.shared.hrtf.rivals import HybridCma, PcaGenerator
from benchmarks.shared.signals import rms_db
from tests.support.made_up_heads import made_up_head
from treadle import TreadleError, render
from treadle.plugins.binaural import Hrtf
from treadle.plugins.binaural.sphere import unit_vectors
from treadle.studio.personal_hrtf import Calibration, stimulus
from treadle.studio.personal_hrtf.calibration import FORMAT, Pair
from treadle.studio.personal_hrtf.cues import cues_of, spectral_distance_db
from treadle.studio.personal_hrtf.generator import BUILT_IN, Generator
from treadle.studio.personal_hrtf.heads import Heads
from treadle.studio.personal_hrtf.listener import SimulatedListener, simulate_listener
from treadle.studio.personal_hrtf.optimiser import Optimiser
from treadle.studio.personal_hrtf.playback import PAUSE_S
from treadle.studio.personal_hrtf.route import Route
from treadle.studio.personal_hrtf.space import Space

STRANGERS = range(100, 104)


@pytest.fixture(scope="module")
def blender():
    """Returns a generator that blends twelve made-up heads by principal components."""
    return PcaGenerator(Heads.of([made_up_head(person) for person in range(12)]))


def answered(calibration, listener, count):
    """Has the listener answer `count` comparisons, and returns the calibration."""
    for _ in range(count):
        calibration.answer(listener.rate(calibration.pair))
    return calibration


def distance_db(calibration, ears):
    """Returns the log-spectral distance between the calibration's best HRTF set and the listener's
    true cues, `ears`."""
    grid = calibration.generator.directions_deg
    return spectral_distance_db(cues_of(calibration.best(), grid), ears)


def test_noisy_answers_find_the_ears_of_strangers(blender):
    distances_db = []
    for person in STRANGERS:
        ears = cues_of(made_up_head(person), blender.directions_deg)
        calibration = Calibration(model=blender, seed=person)
        before_db = distance_db(calibration, ears)
        assert calibration.certainty == pytest.approx(0, abs=1e-9)
        answered(calibration, SimulatedListener(ears, blender, seed=person), 50)
        distances_db.append([before_db, distance_db(calibration, ears)])
        assert calibration.certainty > 0.7
    before_db, after_db = np.mean(distances_db, axis=0)
    assert after_db < 0.4 * before_db


def test_the_shipped_optimiser_beats_the_papers_which_also_learns(blender):
    space, totals_db = Space(blender), np.zeros(3)
    for person in STRANGERS:
        ears = cues_of(made_up_head(person), blender.directions_deg)
        listener = SimulatedListener(ears, blender, seed=person)
        sets = [blender.cues(Optimiser(space).best())]
        for optimiser in (HybridCma.on_axes(space, person), Optimiser(space)):
            sets += dict(calibrated(optimiser, space, listener, person, (60,))).values()
        totals_db += [spectral_distance_db(cues, ears) for cues in sets]
    assert totals_db[0] > totals_db[1] > totals_db[2]


def test_one_simulated_answer_in_ten_is_wrong(blender):
    own, other = np.eye(blender.heads)[:2]
    pair = Pair(1, Route(((0, 0), (90, 35))), (own, other), blender)
    ears = blender.cues(own)
    ratings = [SimulatedListener(ears, blender, seed=seed).rate(pair) for seed in range(300)]
    assert set(ratings) == {1, 5}
    assert ratings.count(5) == pytest.approx(30, abs=12)


@pytest.mark.parametrize("ratings", [[1], [3], [5], [1, 2, 3, 4, 5]])
def test_answers_that_mean_nothing_leave_a_usual_head(blender, ratings):
    calibration = Calibration(model=blender)
    start = cues_of(calibration.best(), blender.directions_deg)
    for rating in np.random.default_rng(0).choice(ratings, 80):
        calibration.answer(rating)
    widest_db = max(spectral_distance_db(blender.cues(it), start) for it in np.eye(blender.heads))
    assert distance_db(calibration, start) < widest_db


def test_stopping_and_undoing_change_nothing_that_follows(blender, tmp_path):
    listener = SimulatedListener(cues_of(made_up_head(100), blender.directions_deg), blender)
    unbroken = answered(Calibration(model=blender, seed=3), listener, 9)
    path = tmp_path / "me.answers"
    first = Calibration(path, model=blender, seed=3)
    first.answer(5)
    first.undo()
    assert Calibration(path, model=blender).answered == 0
    answered(first, listener, 4).answer(1)
    resumed = Calibration(path, model=blender, seed=77)
    resumed.undo()
    answered(resumed, listener, 5)
    assert (resumed.pair.number, resumed.pair.route) == (10, unbroken.pair.route)
    assert np.array_equal(resumed.best().responses, unbroken.best().responses)
    assert list(tmp_path.iterdir()) == [path]


def test_a_refused_answer_changes_nothing(blender, tmp_path):
    calibration = Calibration(tmp_path / "gone" / "me.answers", model=blender)
    pair = calibration.pair
    for rating in (0, 6, 2.5, float("nan"), "left", None):
        with pytest.raises(TreadleError, match="the rating"):
            calibration.answer(rating)
    with pytest.raises(TreadleError, match="gone does not exist"):
        calibration.answer(1)
    with pytest.raises(TreadleError, match="no answer to undo"):
        calibration.undo()
    assert (calibration.answered, calibration.pair) == (0, pair)


def test_copies_of_one_head_leave_nothing_to_compare():
    with pytest.raises(TreadleError, match="train it on different people"):
        Calibration(model=PcaGenerator(Heads.of([made_up_head(0)] * 3)))


def test_answers_that_cannot_be_used_are_refused_and_kept(blender, tmp_path):
    path = tmp_path / "me.answers"
    Calibration(path, model=blender).answer(2)
    whole = path.read_bytes()
    with FORMAT.reading(path) as (header, stored):
        arrays = {name: stored[name] for name in stored if name != "header"}
    for changed_header, changed, cause in [
        ({"generator": "other"}, {}, "another generator"),
        ({"version": 2}, {}, "upgrade"),
        ({}, {"ratings": np.array([9])}, "damaged"),
        ({}, {"blends": np.nan * arrays["blends"]}, "damaged"),
    ]:
        FORMAT.save(path, header | changed_header, arrays | changed)
        with pytest.raises(TreadleError, match=f"me.answers.*{cause}"):
            Calibration(path, model=blender)
    path.write_bytes(whole[:-40])
    with pytest.raises(TreadleError, match="damaged"):
        Calibration(path, model=blender)
    assert path.read_bytes() == whole[:-40]


@pytest.mark.parametrize("rate_hz", [44_100, 96_000])
def test_both_sides_follow_the_route_at_one_level(blender, rate_hz):
    pair = Calibration(model=blender, seed=1).pair
    pause, length = round(PAUSE_S * rate_hz), round(pair.route.duration_s * rate_hz)
    both = render(stimulus(pair, "ab"), rate_hz=rate_hz).headphones
    a, b = both[pause:][:length], both[2 * pause + length :][:length]
    assert rms_db(both[:pause]) < -120
    leftness = unit_vectors(pair.route.directions_deg(np.arange(0.1, 4, 0.2)))[:, 1]
    for side in (a, b):
        left_db, right_db = 10 * np.log10((side.reshape(20, -1, 2) ** 2).sum(axis=1)).T
        assert np.corrcoef(left_db - right_db, leftness)[0, 1] > 0.95
    assert -36 < rms_db(a) < -30
    assert rms_db(b) == pytest.approx(rms_db(a), abs=1)
    alone = render(stimulus(pair, "b"), rate_hz=rate_hz).headphones[pause:][:length]
    assert rms_db(alone - b) < rms_db(a - b) - 20
    with pytest.raises(TreadleError, match="unknown side 'c'"):
        stimulus(pair, "c")


@pytest.mark.slow
def test_the_shipped_generator_comes_nearer_to_a_head_from_another_laboratory():
    generator = Generator.load()
    assert BUILT_IN.stat().st_size < 10e6
    assert "The Regents of the University of California" in generator.credit
    calibration = Calibration()
    before_db, after_db = simulate_listener(calibration, Hrtf.load("kemar"), 100)
    assert after_db < before_db - 0.3
    assert calibration.best().credit == generator.credit


def test_the_localisation_model_does_best_with_its_own_ears(real_data):
    heads = Heads.of([cipic.subject(number) for number in ("003", "008")])
    own, other = heads.cues
    localiser = Localiser(own, heads.directions_deg)
    with_own, with_other, guessing = (localiser.errors(cues) for cues in (own, other, 0 * own))
    assert (np.array(with_own) < with_other).all()
    assert guessing.front_back_percent == pytest.approx(50, abs=3)
