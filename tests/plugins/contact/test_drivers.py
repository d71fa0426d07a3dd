"""Tests how Bounce, Roll, Scrape and Crumple move, and the defaults of every contact plugin."""

import numpy as np
import pytest
from scipy import signal, stats

from benchmarks.shared.signals import RATE, peak_db, rms_db
from tests.support.contacts import BOARD, GLASS, RIGID, landings, read, sound_and_force
from treadle.plugins.contact import Bounce, Crumple, Friction, Impact, Roll, Scrape

START = {Impact: [(0, "it.strike", 1)], Bounce: [(0, "it.drop", 1)]}


def centroid_hz(samples):
    """Returns the spectral centroid, weighted by amplitude."""
    frequencies_hz, power = signal.welch(samples, RATE)
    return np.average(frequencies_hz, weights=np.sqrt(power))


@pytest.mark.slow(after=4)
@pytest.mark.parametrize("body", [BOARD, GLASS])
@pytest.mark.parametrize("plugin", [Impact, Bounce, Roll, Crumple, Friction, Scrape])
def test_defaults_are_audible_unclipped_and_alike_at_every_rate(plugin, body):
    sounds = [
        read(plugin(body, name="it"), seconds=12, rate=rate, control=START.get(plugin))[0]
        for rate in (44_100, 48_000, 96_000)
    ]
    assert all(-45 < peak_db(sound) < 0 for sound in sounds)
    assert np.ptp([rms_db(sound) for sound in sounds]) < 2


@pytest.mark.parametrize("restitution", [0.5, 0.85])
def test_bounces_come_when_gravity_says_and_end_at_rest(restitution):
    node = Bounce(RIGID, name="it", height_m=0.3, restitution=restitution, irregularity=0)
    force_n = read(node.force_n, seconds=4, control=START[Bounce])[0]
    flights_s = np.diff(landings(force_n))[:4] / RATE
    expected_s = 2 * np.sqrt(2 * 0.3 / 9.81) * restitution ** np.arange(1, 5)
    assert flights_s == pytest.approx(expected_s, rel=0.03)
    assert force_n[-1] == pytest.approx(9.81 * node.mass_kg, rel=0.01)
    assert landings(force_n)[-1] / RATE < node.tail_s()


def test_an_irregular_object_bounces_unevenly():
    node = Bounce(RIGID, name="it", restitution=0.95, irregularity=0.7)
    flights = np.diff(landings(read(node.force_n, seconds=2, control=START[Bounce])[0]))[:8]
    assert np.std(flights[1:] / flights[:-1]) > 0.05


def test_a_ball_is_carried_and_skips_more_as_it_speeds_up():
    (slow, slow_n), (fast, fast_n) = (
        sound_and_force(Roll(BOARD, speed_mps=speed, grit=0), seconds=2) for speed in (0.05, 1)
    )
    assert [slow_n.mean(), fast_n.mean()] == pytest.approx([0.03 * 9.81] * 2, rel=0.02)
    assert (slow_n == 0).mean() < 0.05 < 0.3 < (fast_n == 0).mean()
    assert rms_db(fast) > rms_db(slow) + 10
    assert centroid_hz(fast) > 1.5 * centroid_hz(slow)


def test_an_uneven_ball_pulses_once_a_revolution():
    node = Roll(BOARD, speed_mps=0.5, radius_m=0.01, irregularity=0.8, grit=0)
    loudness = np.abs(read(node, seconds=4)[0]).reshape(400, -1).mean(axis=1)
    frequencies_hz, power = signal.periodogram(loudness, 100)
    assert frequencies_hz[power.argmax()] == pytest.approx(0.5 / (2 * np.pi * 0.01), abs=0.3)


def test_a_scrape_drags_and_is_louder_and_brighter_when_faster():
    (slow, slow_n), (fast, _) = (
        sound_and_force(Scrape(BOARD, speed_mps=speed), seconds=2) for speed in (-0.03, 0.3)
    )
    assert slow_n.mean() == pytest.approx(-0.5 * 5, rel=0.1)
    assert rms_db(fast) > rms_db(slow) + 6
    assert centroid_hz(fast) > 1.5 * centroid_hz(slow)


def test_grit_makes_a_scrape_tick():
    smooth, gritty = (read(Scrape(BOARD, grit=grit), seconds=2)[0] for grit in (0, 1))
    assert stats.kurtosis(smooth) < 1 < 4 < stats.kurtosis(gritty)


@pytest.mark.parametrize(
    ("plugin", "motion"),
    [(Roll, "speed_mps"), (Scrape, "speed_mps"), (Friction, "speed_mps"), (Crumple, "effort")],
)
def test_what_stops_falls_silent_and_starts_again(plugin, motion):
    control = [(0.3, f"it.{motion}", 0), (5.5, f"it.{motion}", 0.3)]
    sound = read(plugin(BOARD, name="it"), seconds=6, control=control)[0]
    assert not sound[5 * RATE : 11 * RATE // 2].any()
    assert peak_db(sound[-RATE // 4 :]) > -50


@pytest.mark.parametrize("clustering", [0, 0.7])
def test_buckles_keep_their_rate_follow_a_power_law_and_cluster(clustering):
    node = Crumple(RIGID, effort=1, buckles_per_s=100, clustering=clustering, speed_mps=0.1)
    force_n = read(node.force_n, seconds=30)[0]
    starts = landings(force_n)
    assert len(starts) == pytest.approx(3000, rel=0.15)
    impulses = np.add.reduceat(force_n, starts)
    above = [np.mean(impulses > fraction * impulses.max()) for fraction in (0.1, 0.3)]
    assert above == pytest.approx([9 / 30.6, 2.33 / 30.6], rel=0.25)
    counts = np.bincount(starts // (RATE // 5))
    assert (counts.var() / counts.mean() > 3) == (clustering > 0)
