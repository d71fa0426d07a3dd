"""Tests GroundForce in a room where people talk and play music."""

import numpy as np
import pytest
import soundfile
from scipy import signal

from benchmarks.shared.command import report
from benchmarks.shared.live.jack_server import finish
from benchmarks.shared.recordings import audio_files, load
from benchmarks.shared.signals import RATE, error_db, knock, rms_db
from benchmarks.shared.walking.floor import (
    ROOMS,
    at_level,
    errors_m,
    listen,
    random_places_m,
    simulate,
)
from benchmarks.shared.walking.room_mixes import (
    TALKING_ROOM,
    at_rms,
    from_mouth,
    from_wall,
    walk_in,
    with_noise,
)
from benchmarks.shared.walking.talk import Heard
from tests.support.other_sounds import real_music, real_speech, syllables, with_bias
from treadle import TreadleError, render
from treadle.engine.native import lib
from treadle.engine.runtime.step_events import StepEvents

SECONDS = 30
KNOCKS = [knock(seed) for seed in range(8)]
SOUNDS = {
    "syllables": (syllables, from_mouth),
    "speech": (real_speech, from_mouth),
    "music": (real_music, from_wall),
}


@pytest.fixture(scope="module")
def walk():
    """Returns nine seconds of walking in the room, with the onsets of its steps."""
    return walk_in(TALKING_ROOM, KNOCKS, 9)


@pytest.fixture(scope="module")
def talk():
    """Returns the microphones' recording of eight seconds of made-up speech."""
    return at_rms(from_mouth(TALKING_ROOM, syllables(8)))


@pytest.mark.slow(after=1)
@pytest.mark.parametrize("kind", SOUNDS)
@pytest.mark.parametrize("count", [4, 1])
def test_other_sound_makes_no_steps_and_hides_none(kind, count):
    walk = walk_in(TALKING_ROOM, KNOCKS, SECONDS, count)
    make, place = SOUNDS[kind]
    other = at_rms(place(TALKING_ROOM, make(SECONDS))[:, :count])
    alone, both = Heard.of(other), Heard.of(other + walk.mics)
    assert len(alone.step_times_s) <= (1 if count == 4 and kind != "music" else 3)
    assert 10 * np.log10(alone.energy() / both.energy() + 1e-12) < -25
    delays_ms = both.delays_ms(walk)
    assert np.mean(delays_ms < 40) >= 0.95
    assert np.median(delays_ms) < 8


@pytest.mark.slow(after=1)
@pytest.mark.parametrize(("count", "rate"), [(2, 22_050), (3, 44_100), (6, 96_000), (8, 48_000)])
def test_any_number_of_microphones_at_any_rate(walk, talk, count, rate):
    mics = np.tile(talk + walk.mics[: len(talk)], 2)[:, :count]
    found = render("walk", input=with_noise(mics), input_rate_hz=RATE, rate_hz=rate)
    onsets_s = [onset / RATE for onset in walk.onsets if onset < len(talk)]
    later_s = np.array([event.time_s for event in found.events if event.time_s > 0.5])
    assert len(onsets_s) - 1 <= len(later_s) <= len(onsets_s)
    assert np.abs(later_s[:, None] - onsets_s).min(axis=1).max() < 0.01


def test_force_follows_the_step_and_not_the_talk_over_it(walk, talk):
    steps = walk.mics[: len(talk)]
    quiet, talking = (listen(with_noise(mics)) for mics in (steps, steps + talk))
    strengths = [[e.strength for e in it.events if e.time_s > 0.5] for it in (quiet, talking)]
    assert strengths[1] == pytest.approx(strengths[0], rel=0.15)
    between = np.array([onset - RATE // 5 for onset in walk.onsets[1:12]])
    assert talking.headphones[between, 0].max() < 1e-3


def test_steps_are_placed_under_talk(talk):
    places_m = random_places_m(7)
    mics = at_level(simulate(TALKING_ROOM, KNOCKS[:7], places_m))
    assert np.median(errors_m(mics + talk[: len(mics)], places_m)) < 0.15


@pytest.mark.slow
@pytest.mark.parametrize("count", [4, 1])
def test_in_quiet_steps_do_not_wait_and_socks_and_running_are_found(count):
    walk = walk_in(TALKING_ROOM, KNOCKS, 10, count)
    assert np.median(Heard.of(walk.mics).delays_ms(walk)) < 1
    lowpass = signal.butter(2, 600, fs=RATE, output="sos")
    socks = walk_in(
        TALKING_ROOM, [signal.sosfilt(lowpass, step) for step in KNOCKS], 8, count, peak_db=-45
    )
    found, ungated = (Heard.of(socks.mics, {"force.strictness": it}) for it in (0.5, 0))
    assert len(found.step_times_s) == len(ungated.step_times_s) > 0.6 * len(socks.onsets)
    run = walk_in(TALKING_ROOM, KNOCKS, 8, count, per_minute=240)
    assert np.isfinite(Heard.of(run.mics).delays_ms(run)).mean() >= 0.95


def test_real_walks_lose_next_to_no_step(real_data):
    found = lost = 0
    for path in audio_files("walking/**/*"):
        every, kept = (listen(load(path), strictness=value).events for value in (0, 0.5))
        found += len(every)
        lost += sum(all(abs(a.time_s - b.time_s) > 0.04 for b in kept) for a in every)
    assert found > 140
    assert lost <= 0.02 * found


def test_strictness_0_accepts_any_sound_and_more_rejects_more(walk, talk):
    mics = 1.5 * talk + walk.mics[: len(talk)]
    counts = [listen(with_noise(mics), strictness=value).status.steps for value in (0, 0.5, 1)]
    assert counts[0] > counts[1] > counts[2]
    anything = listen(with_noise(talk), strictness=0).status
    assert anything.steps > 15
    assert anything.rejected == 0


def test_rejected_sounds_are_reported_apart_from_the_steps(tmp_path, talk):
    found = listen(with_noise(talk))
    assert found.status.rejected == len(found.status.rejections) > 15
    assert {event.kind for event in found.events} <= {"step"}
    soundfile.write(tmp_path / "talk.wav", with_noise(talk), RATE, "FLOAT")
    counts = report("render", "walk", "--input", tmp_path / "talk.wav", "-o", tmp_path / "out.wav")
    assert counts["rejected"] == found.status.rejected
    for sound in counts["rejections"]:
        assert (sound["node"], sound["kind"]) == ("force", "rejected")
        assert 0.2 < sound["time_s"] < 8.2
        assert 0 < sound["strength"] < 0.3


def test_blocks_and_instruction_sets_change_nothing(walk, talk, simd, monkeypatch):
    mics = with_noise(talk + walk.mics[: len(talk)])[: 4 * RATE]
    odd = render("walk", input=mics, block_frames=37)
    assert error_db(render("walk", input=mics, block_frames=4096).headphones, odd.headphones) < -100
    monkeypatch.setenv("TREADLE_SIMD", "portable")
    times_s = [event.time_s for event in render("walk", input=mics).events]
    assert [event.time_s for event in odd.events] == pytest.approx(times_s, abs=0.003)


@pytest.mark.slow
def test_it_is_the_same_live(jack_server, tmp_path, walk, talk):
    mics = with_noise(np.vstack([talk[: 4 * RATE], (talk + walk.mics[: len(talk)])]))
    jack_server.start()
    process, _ = jack_server.play("walk", "--backend", "jack", "--set", "surface=concrete")
    fed, heard = jack_server.exchange(tmp_path, mics)
    counts = finish(process)
    start = np.flatnonzero(fed[:, 0])[0]
    talking, walking = heard[start + RATE :][: 3 * RATE], heard[start + 5 * RATE :][: 7 * RATE]
    assert rms_db(talking) < rms_db(walking) - 40
    steps = sum(onset < len(talk) for onset in walk.onsets)
    assert steps <= counts["steps"] <= steps + 2  # the noise that begins may count, and the talk
    assert counts["rejected"] > 10


def test_a_doubtful_step_under_talk_is_believed_only_in_time_with_the_gait(tmp_path, talk):
    def steps(times_s):
        mics = talk[:, 0].copy()
        for time_s in times_s:
            mics[round(time_s * RATE) :][: len(knock())] += 0.3 * knock()
        # The clear steps end at 4 s, when the threshold rises above these odds.
        settings = {"classifier": with_bias(tmp_path / "a.model", 4), "force.margin_db": 25}
        control = [(4.2, "force.strictness", 0.85)]
        events = render("walk", input=with_noise(mics[:, None]), settings=settings, control=control)
        return sum(event.time_s > 4.2 for event in events.events)

    assert steps([2, 2.5, 3, 3.5, 4, 4.5, 5]) == 2
    assert steps([2, 2.5, 3, 3.5, 4, 4.75]) == 0


def test_another_classifier_can_be_given(tmp_path):
    mics = at_level(simulate(ROOMS["studio"], KNOCKS[:3], random_places_m(3)))
    for odds, expected in ((20, (3, 0)), (-20, (0, 3))):
        settings = {"classifier": with_bias(tmp_path / "mine.model", odds)}
        status = render("walk", input=mics, settings=settings).status
        assert (status.steps, min(status.rejected, 3)) == expected


def test_an_onset_that_is_withdrawn_is_closed_and_its_crunch_cut_short(tmp_path, monkeypatch):
    kinds, read = [], StepEvents.read

    def watch(self, report, *rest):
        kinds.append(report.event.kind)
        return read(self, report, *rest)

    monkeypatch.setattr(StepEvents, "read", watch)
    mics = at_level(simulate(ROOMS["studio"], KNOCKS[:3], random_places_m(3)))
    kept, withdrawn = (
        render("walk", input=mics, settings={"classifier": with_bias(tmp_path / "a.model", odds)})
        for odds in (20, -20)
    )
    # Only the first of the rejected knocks comes out of quiet, and does not wait.
    assert kinds.count(lib.TREADLE_EVENT_STEP_ONSET) == 3 + 1
    crunch = slice(round(0.8 * RATE), round(1.3 * RATE))
    assert rms_db(withdrawn.headphones[crunch]) < rms_db(kept.headphones[crunch]) - 10
    assert not withdrawn.headphones[round(1.39 * RATE) :].any()


def test_a_loud_rejected_sound_does_not_hide_or_soften_the_next_step(tmp_path):
    mics = np.zeros(3 * RATE)
    mics[2 * RATE :][: len(knock())] = 0.02 * knock()
    loud = mics.copy()
    loud[round(1.7 * RATE) :][: len(knock())] = 0.9 * knock(1)
    options = {
        "settings": {"classifier": with_bias(tmp_path / "a.model", 0), "force.strictness": 1},
        "control": [(1.9, "force.strictness", 0.3)],
    }
    (alone,), (after,) = (render("walk", input=it, **options).events for it in (mics, loud))
    assert after.strength == pytest.approx(alone.strength, rel=0.05)


def test_a_classifier_that_will_not_do_is_refused(tmp_path):
    silence, path = np.zeros((64, 1)), tmp_path / "mine.model"
    for classifier, words in [
        (lambda: path, "there is no model file .*treadle ground train"),
        (lambda: 3, "classifier must name a file"),
        (lambda: with_bias(path, np.nan), "'onset_output' is missing or wrong"),
        (lambda: with_bias(path, 1e4), "weights are too large"),
        (lambda: with_bias(path, 0, wide=np.zeros((3, 3))), "'wide' is missing or wrong"),
    ]:
        with pytest.raises(TreadleError, match=words):
            listen(silence, classifier=classifier())
