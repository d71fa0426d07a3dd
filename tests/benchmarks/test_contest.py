"""Tests that the speed benchmarks' output checks accept correct sound, and reject sound from which
some of the work is missing."""

import dataclasses

import numpy as np
import pytest

from benchmarks.shared.timing import RATE_HZ, Runner, noise
from benchmarks.speed import binaural, chain, contest, full_load, grains, modal_bank
from benchmarks.speed import page as speed_page
from treadle import Patch
from treadle.plugins import ModalBank, Modes


def test_a_bank_that_lacks_one_mode_is_refused():
    def ring(kept):
        patch, whole = Patch(), modal_bank.MODES
        modes = Modes(whole.frequencies_hz[kept], whole.decays_s[kept], modal_bank.GAIN)
        patch.headphones(ModalBank(patch.mics(1), modes))
        return Runner(patch).hear(noise(0.3))[1]

    modal_bank.JOB.check("all", ring(slice(None)))
    with pytest.raises(RuntimeError, match="differs"):
        modal_bank.JOB.check("all but one", ring(slice(-1)))


def test_a_chain_that_lacks_one_gain_is_refused():
    whole = noise(0.01) * np.prod(chain.FACTORS)
    chain.check("all", whole)
    with pytest.raises(RuntimeError, match="differs"):
        chain.check("all but one", whole / chain.FACTORS[0])


def test_sources_that_are_missing_or_stand_still_are_refused():
    first, *_ = moves = binaural.courses(3)
    binaural.check("all", binaural.treadle(moves)[1], count=3)
    with pytest.raises(RuntimeError, match="differs"):
        binaural.check("all but one", binaural.treadle(moves[1:])[1], count=3)
    with pytest.raises(RuntimeError, match="did not move"):
        binaural.require_movement("still", binaural.treadle([(40, 40, 0, 0)])[1], first)


def test_grains_that_are_too_few_or_unpitched_are_refused():
    unpitched = grains.UNPITCHED.run()[1]
    grains.UNPITCHED.check("all", unpitched)
    with pytest.raises(RuntimeError, match="from the level"):
        grains.UNPITCHED.check("half", unpitched / np.sqrt(2))
    with pytest.raises(RuntimeError, match="frequencies of its source"):
        grains.PITCHED.check("unpitched", unpitched)


@pytest.mark.slow
def test_every_bell_of_everything_is_heard_in_it():
    frames = full_load.SECOND_PEAL.stop
    full_load.require_all_bells(full_load.whole_patch().run(frames)[1])
    with pytest.raises(RuntimeError, match="differs"):
        full_load.require_all_bells(full_load.without_bells())


def test_the_page_holds_the_best_rounds_of_those_installed_and_keeps_its_prose(
    tmp_path, monkeypatch
):
    def timed(*costs_s):
        rounds = iter(costs_s)
        return lambda: (next(rounds), np.zeros((RATE_HZ, 1)))

    def peer(program, *costs_s, aside=False):
        return contest.Entry(program, "its way", timed(*costs_s), lambda *_: None, aside)

    monkeypatch.setattr(contest.peers, "version", lambda name: None if name == "pyo" else "1")
    monkeypatch.setattr(contest, "usable_simd_paths", lambda: ("portable",))
    rivals = [peer("Csound", 9), peer("Faust", 0.1, aside=True), peer("pyo"), peer("zita", 2, 1.5)]
    job = dataclasses.replace(chain.JOB, run=timed(0.5, 0.6), check=lambda *_: None, peers=rivals)
    figures = speed_page.Figures(1e9, 0, [contest.run_contest(job, rounds=2)] * 6, {}, {})
    page, chart = tmp_path / "speed.md", tmp_path / "speed.svg"
    page.write_text(before := speed_page.PAGE.read_text("utf-8"), "utf-8")
    speed_page.write(figures, page, chart)
    after = page.read_text("utf-8")
    assert "| zita, its way | 3.00× |" in after  # noqa: RUF001
    assert "pyo, its way" not in after
    assert speed_page.FIGURES.sub("", after) == speed_page.FIGURES.sub("", before)
    assert "Csound, its way" in chart.read_text("utf-8")
