"""Tests the `sing` patch."""

import numpy as np
import pytest

import treadle
from benchmarks.shared.command import refusal, report
from benchmarks.shared.live.jack_server import finish, read_until

RATE_HZ = 48_000


def test_the_built_in_song_sings_itself_to_the_end():
    result = treadle.render("sing")
    assert result.status.caption == "line 7: みにゆか[ん]"
    held = result.headphones[int(1.3 * RATE_HZ) : int(2.0 * RATE_HZ), 0]
    spectrum = np.abs(np.fft.rfft(held * np.hanning(len(held)), RATE_HZ))
    assert 300 + spectrum[300:700].argmax() == pytest.approx(493.9, rel=0.02)


@pytest.mark.parametrize("vowel_s", [None, 0.097, 0.104])
def test_sound_starts_within_10_ms_of_the_pitch_key(vowel_s):
    rows = [(0.1, "midi", bytes([0x90, 60, 100]))]
    if vowel_s:
        rows.append((vowel_s, "midi", bytes([0x90, 36, 100])))
    sound = np.abs(treadle.render("sing", seconds=0.5, control=sorted(rows)).headphones[:, 0])
    assert 0.1 <= np.argmax(sound > 0.01 * sound.max()) / RATE_HZ <= 0.11


@pytest.mark.slow
def test_it_sings_a_file_on_moved_keys(tmp_path):
    (path := tmp_path / "song.txt").write_text("umi wa hiroi na")
    command = ("render", "sing", "-o", tmp_path / "out.wav", "--set", f"lyrics={path}", "--set")
    assert report(*command, "vowel_keys=24,26,28,29,31,27")["caption"].endswith("ひろい[な]")
    assert "six different" in refusal(*command, "vowel_keys=1,2,3")


@pytest.mark.slow
def test_play_shows_the_place_in_the_lyrics(jack_server):
    jack_server.start()
    process, _ = jack_server.play("sing", "--backend", "jack", "--midi-port", "none")
    read_until(process.stderr, "  line ")
    assert "[" in finish(process)["caption"]
