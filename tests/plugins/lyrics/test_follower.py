"""Tests how LyricFollower tracks its position in the lyrics, and how it combines vowel keys with
pitch keys."""

import mido
import numpy as np
import pytest

import treadle
from benchmarks.shared.command import refusal, report, run
from benchmarks.shared.singing.lyrics import SIZES, accuracy, songs_in
from tests.support.instruments import controller, off, on
from tests.support.kernels.note_probe import Probe, readings
from treadle.engine.native import lib
from treadle.plugins import LyricFollower, Lyrics, Phrase
from treadle.plugins.lyrics.dry_run import DryRun, follow
from treadle.plugins.shared.morae import MORAE, vowel_of

SONG = "さくら さくら\nやよいの そらわ\n\n\nうみわ ひろいな"
A, U = 36, 40


def played(*rows):
    """Returns the time, key and mora of each note event that LyricFollower emits for `rows`.

    Rows are (ms, key), with a negative key for its release.
    """
    events = DryRun(Lyrics(SONG), [(ms, abs(key), key > 0) for ms, key in rows]).run()
    names = {-1: "same", 0: "off", **dict(enumerate(MORAE, 1))}
    notes = events[events["kind"] >= lib.TREADLE_EVENT_NOTE_ON]
    return [(e["offset"], e["index"], names[int(e["values"][5])]) for e in notes]


def assert_targets(songs, size):
    """Asserts that the right mora is sung often enough, with and without wrong keys."""
    clean, some, many, wrong = accuracy(songs, size, trials=10)
    assert clean == 1
    assert some >= 0.96
    assert many >= 0.93
    assert wrong <= 2.2


@pytest.mark.parametrize("size", SIZES)
def test_it_follows_real_songs(real_data, size):
    assert_targets(songs_in(real_data / "lyrics/sung-kana"), size)


def test_it_follows_generated_songs():
    random = np.random.default_rng(0)
    songs = ["\n".join(map("".join, random.choice(MORAE[:60], (8, 12)))) for _ in range(8)]
    assert_targets(songs, 650)


def test_what_is_sung_has_the_vowel_that_was_pressed():
    keys = "".join(np.random.default_rng(0).choice(list("aiueon"), 3000))
    assert "".join(map(vowel_of, follow(Lyrics(SONG), keys))) == keys


def test_a_later_song_can_be_sung_first():
    assert "".join(follow(Lyrics(SONG), "uiaioia")) == "うみわひろいな"


@pytest.mark.parametrize("vowel_ms", range(92, 109))
def test_two_hands_sing_one_syllable_and_advance_once(vowel_ms):
    rows = [*sorted([(100, 60), (vowel_ms, A)]), (300, U)]
    assert played(*rows) == [(max(100, vowel_ms), 60, "さ"), (300, 60, "く")]


def test_a_vowel_alone_is_silent_and_a_pitch_alone_sings_the_last_vowel():
    assert played((0, A), (50, -A)) == []
    assert played((0, A), (9, U), (50, -U), (100, 60), (200, -60), (300, 62)) == [
        (108, 60, "く"),
        (200, 60, "off"),
        (308, 62, "う"),
    ]


@pytest.mark.parametrize(
    "change",
    [
        [(200, U), (203, 62), (210, -60)],
        [(200, U), (202, -60), (204, 62)],
        [(200, 62), (203, U), (210, -60)],
        [(198, -60), (200, 62), (203, U)],
    ],
)
def test_a_change_of_both_keys_sings_one_new_mora(change):
    events = played((0, A), (0, 60), *change, (400, -62))
    assert [mora for *_, mora in events if mora not in ("same", "off")] == ["さ", "く"]
    assert events[-1] == (400, 62, "off")


def test_letting_go_returns_to_the_pitch_still_held():
    events = played((0, A), (0, 60), (100, 64), (200, -64), (300, -60))
    assert events[1:] == [(100, 64, "same"), (208, 60, "same"), (300, 60, "off")]


@pytest.mark.parametrize("late_ms", [0, 5])
def test_keys_that_rise_together_end_the_note_on_its_own_pitch(late_ms):
    events = played((0, A), (0, 64), (100, 60), (200, -60), (200 + late_ms, -64))
    assert events[1:] == [(100, 60, "same"), (200 + late_ms, 60, "off")]


def test_silencing_the_key_that_it_is_returning_to_leaves_no_note_on():
    control = [on(0, 64, channel=1), on(0.1, 60), off(0.2, 60), controller(0.203, 120, channel=1)]
    sound = treadle.render("sing", seconds=1, control=control, settings={"phrase": False})
    assert sound.headphones[:9600].any()
    assert not sound.headphones[-4800:].any()


def test_moved_keys_work_in_the_engine_and_the_place_is_shown():
    def build(patch):
        keys = Phrase([(0.1, 72, 90, 0.05), (0.1, A, 90, 0.3), (0.2, U, 90, 0.05)])
        patch.headphones(Probe(LyricFollower(keys, Lyrics(SONG), key_a=72)))

    result = treadle.render(build, seconds=0.6)
    assert round(float(readings(result.headphones)[1][7200])) == A
    assert result.status.caption.startswith("line 1: さ[く]らさくら / やよい")
    assert result.status.messages == ()


@pytest.mark.slow
def test_the_commands(tmp_path):
    (path := tmp_path / "song.txt").write_bytes(SONG.encode("shift_jis"))
    assert report("lyrics", "follow", path, "--keys", "auan")["morae"] == list("さくらん")
    assert "'x' is not a vowel key" in refusal("lyrics", "follow", path, "--keys", "ax")
    assert report("lyrics", "show", path)["lines"][2]["keys"] == "uiaioia"
    assert "must end in .mid" in refusal("lyrics", "midi", path, "-o", tmp_path / "take.wav")
    assert run("lyrics", "midi", path, "-o", tmp_path / "part.mid").returncode == 0
    notes = [m.note for m in mido.MidiFile(tmp_path / "part.mid") if m.type == "note_on"]
    assert notes[:9] == [36, 40, 36, 36, 40, 36, 36, 43, 38]
    assert len(notes) == 20
