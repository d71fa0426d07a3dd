"""Tests the link to a second sound card, on simulated clocks."""

import numpy as np
import pytest

from benchmarks.shared.live.two_cards import (
    FAST_HZ,
    KEEP_EVERY,
    PAIRS,
    SLOW_HZ,
    Card,
    delays_s,
    distortion_db,
    simulate,
    tones,
)


@pytest.mark.slow
@pytest.mark.parametrize("ppm", [200, -200])
@pytest.mark.parametrize("pair", PAIRS[:3], ids=str)
def test_the_delay_holds_for_an_hour(pair, ppm):
    main, second = Card(*pair[0]), Card(*pair[1], ppm=ppm, start_s=0.0123)
    kept, status = simulate(main, second, tones(main, SLOW_HZ), 3600, KEEP_EVERY)
    periods_s = main.period / main.rate_hz + second.period / second.rate_hz
    assert status.target_delay_s == pytest.approx(periods_s + 0.0011, abs=1e-4)
    assert np.abs(delays_s(main, second, kept) - status.target_delay_s).max() < 0.0005
    # From the signal too: a gap would bend it, or leave a cycle short of power.
    cycles = kept[len(kept) % 1000 + 1000 :].reshape(-1, 1000)
    assert cycles.std(axis=1).min() > 0.55
    assert status.dropouts == 0
    assert status.drift_ppm == pytest.approx(ppm, abs=10)


@pytest.mark.parametrize("pair", PAIRS, ids=str)
def test_a_tone_stays_pure(pair):
    assert distortion_db(Card(*pair[0]), Card(*pair[1], ppm=200)) < -70


def test_interpolation_keeps_the_ceiling_even_of_a_clipped_signal():
    main = Card(8_000, 64)
    clipped = np.clip(10 * tones(main, FAST_HZ), -0.5, 0.5)
    heard, _ = simulate(main, Card(48_000, 128, ppm=200), clipped, 5)
    assert np.abs(heard).max() == 0.5


def sharpest_bend(samples):
    """Returns the largest second difference of the samples, which a click makes large."""
    return np.abs(np.diff(samples, 2)).max()


@pytest.mark.parametrize("hz", [20, 60, 300])
def test_a_main_card_that_vanishes_leaves_silence_without_a_click(hz):
    for stall_at_s in 1 + np.arange(24) * 0.00271:
        main = Card(48_000, 128, stall_at_s=stall_at_s, stall_s=1e6)
        heard, status = simulate(main, Card(48_000, 128), tones(main, hz), 1.3)
        assert 0.79 < np.abs(heard).max() <= 0.8
        assert np.abs(np.diff(heard)).max() < 1.1 * 0.8 * 2 * np.pi * max(hz, 150) / 48_000
        # A cut would bend it by as much as the signal itself.
        assert sharpest_bend(heard) < 0.015
        assert not heard[-4800:].any()
        assert (status.dropouts, status.playing, status.silent) == (1, False, True)


@pytest.mark.parametrize("stall_s", [0.0053, 0.03, 2.0, 20.0])
@pytest.mark.parametrize("stalled", ["main", "second"])
def test_after_a_stall_it_ramps_back_at_the_same_delay(stalled, stall_s):
    stall = {stalled: {"stall_at_s": 3.0, "stall_s": stall_s}}
    main = Card(48_000, 256, **stall.get("main", {}))
    second = Card(44_100, 128, ppm=-200, **stall.get("second", {}))
    heard, status = simulate(main, second, tones(main, SLOW_HZ), 30)
    assert sharpest_bend(heard) < 0.001
    assert abs(heard[-44_100:].mean()) < 0.001
    later_s = delays_s(main, second, heard[::KEEP_EVERY], from_s=3.6 + stall_s)
    assert np.abs(later_s - status.target_delay_s).max() < 0.0005
    assert status.target_delay_s < 0.0095
    assert (status.dropouts, status.playing) == (1, True)


def test_after_its_own_underflow_the_second_card_starts_from_silence():
    main = Card(48_000, 128)
    second = Card(48_000, 480, stall_at_s=1.045, stall_s=0.03, flags_xruns=True)
    heard, status = simulate(main, second, tones(main, SLOW_HZ), 2)
    gap = 105 * 480
    assert heard[gap - 1] > 0.5
    assert not heard[gap : gap + 480].any()
    assert sharpest_bend(heard[gap:]) < 0.001
    assert (status.dropouts, status.playing) == (1, True)


@pytest.mark.parametrize("bursts", [(8, 1), (1, 8), (4, 6)])
def test_calls_that_come_in_bursts_get_the_delay_that_they_need(bursts):
    main, second = Card(48_000, 256, burst=bursts[0]), Card(48_000, 256, 200, burst=bursts[1])
    _, early = simulate(main, second, tones(main, FAST_HZ), 20)
    heard, late = simulate(main, second, tones(main, FAST_HZ), 200)
    assert late.dropouts == early.dropouts
    assert heard[20 * 48_000 :].reshape(-1, 4800).std(axis=1).min() > 0.55
    assert late.target_delay_s < 0.1
