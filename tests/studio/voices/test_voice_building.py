"""Tests building voices from UTAU banks, and that the built-in voice can be made again."""

import os
import sys
import unicodedata

import numpy as np
import pytest
import soundfile
from scipy.signal import iirpeak, lfilter, welch

from benchmarks.shared.command import refusal, report, run
from benchmarks.shared.singing.singer import sung
from treadle.engine.errors import TreadleError
from treadle.plugins.singer.voice import Voice
from treadle.studio.mei_voice import spoken
from treadle.studio.voices.analysis import articulation
from treadle.studio.voices.utau import build_voice

RATE = 44_100
FORMANTS_HZ = {"あ": 900, "い": 2400, "う": 400, "え": 1800, "お": 600, "が": 900}
OTO = "".join(f"{mora}.wav={mora},20,120,-380,40,10\n" for mora in FORMANTS_HZ)


@pytest.fixture
def bank(tmp_path):
    """Returns the folder of a made-up UTAU bank, in which each mora has one formant."""
    pulses = (np.arange(RATE // 2) % 350 == 0).astype(float)
    for mora, hz in FORMANTS_HZ.items():
        soundfile.write(tmp_path / f"{mora}.wav", lfilter(*iirpeak(hz, 6, RATE), pulses), RATE)
    (tmp_path / "oto.ini").write_text(OTO, "utf-8")
    return tmp_path


@pytest.mark.needs("pyworld")
def test_a_built_voice_has_the_bank_s_formants_and_lists_what_it_lacks(bank):
    result = report("voice", "build", bank, "-o", bank / "my.voice")
    assert set(result["morae"]) == set(FORMANTS_HZ)
    assert result["substitutes"]["か"] == "あ"
    assert result["substitutes"]["ぎゃ"] == "が"
    for mora, formant_hz in FORMANTS_HZ.items():
        hz, power = welch(sung([(0, 36, mora, 1)], voice=bank / "my.voice"), 48_000, nperseg=1024)
        assert hz[power.argmax()] == pytest.approx(formant_hz, abs=90)


@pytest.mark.needs("pyworld")
@pytest.mark.slow(after=1)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932", "euc_jp", "decomposed"])
def test_any_encoding_gives_the_same_voice(bank, encoding):
    build_voice(bank)[0].save(bank / "plain.voice")
    text = OTO.replace("\n", "\r\n").replace("=あ", "=-\u3000ｱ").replace("=い", "=i_C4")
    if encoding == "decomposed":
        text, encoding = unicodedata.normalize("NFD", text), "utf-8"
    (bank / "oto.ini").write_bytes(text.encode(encoding))
    build_voice(bank)[0].save(bank / "other.voice")
    assert (bank / "other.voice").read_bytes() == (bank / "plain.voice").read_bytes()


@pytest.mark.needs("pyworld")
@pytest.mark.parametrize("garble", [os.fsdecode, lambda name: name.decode("cp437")])
def test_a_zip_unpacked_two_deep_with_garbled_names_gives_the_same_morae(bank, garble):
    (inner := bank / "name" / "C4").mkdir(parents=True)
    for path in bank.glob("*.*"):
        path.rename(inner / garble(path.name.encode("cp932")))
    voice, messages = build_voice(bank)
    assert (set(voice.morae), messages) == (set(FORMANTS_HZ), [])


@pytest.mark.needs("pyworld")
def test_a_flood_of_unusable_lines_is_cut_short(bank):
    (bank / "oto.ini").write_text(OTO + "あ.wav=a k,0,0,0,0,0\n" * 50, "utf-8")
    logged = run("voice", "build", bank, "-o", bank / "my.voice").stderr
    assert logged.count("not a mora") == 10
    assert "40 more lines" in logged


@pytest.mark.needs("pyworld")
def test_what_cannot_be_read_is_named_with_its_line(bank):
    soundfile.write(bank / "silent.wav", np.zeros(RATE), RATE)
    faults = {
        "あ.wav=か,x,1,1,1,1": "expected FILE=",
        "あ.wav=息,0,0,0,0,0": "not a mora",
        "gone.wav=き,0,0,0,0,0": "does not exist",
        "oto.ini=く,0,0,0,0,0": "not audio",
        "あ.wav=け,9000,0,0,0,0": "before the vowel",
        "silent.wav=こ,0,0,0,0,0": "no pitched vowel",
    }
    (bank / "oto.ini").write_text(OTO + "\n".join(faults), "utf-8")
    _, messages = build_voice(bank)
    for line, (message, cause) in enumerate(zip(messages, faults.values(), strict=True), 7):
        assert f"line {line}:" in message
        assert cause in message


@pytest.mark.needs("pyworld")
def test_a_bank_without_a_vowel_is_refused_and_the_old_voice_kept(bank):
    (bank / "え.wav").unlink()
    (bank / "my.voice").write_text("old")
    assert "lacks え" in refusal("voice", "build", bank, "-o", bank / "my.voice")
    assert (bank / "my.voice").read_text() == "old"


def test_the_missing_extra_is_named(bank, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyworld", None)
    with pytest.raises(TreadleError, match=r"treadle\[japanese\]"):
        build_voice(bank)


@pytest.mark.needs("pyworld", "pyopenjtalk")
@pytest.mark.parametrize("mora", ["あ", "きゃ", "ま"])
def test_the_built_in_voice_is_what_its_command_makes(mora):
    made, shipped = articulation(mora, spoken(mora)), Voice.load("mei").morae[mora]
    assert np.abs(made.levels.astype(int) - shipped.levels).mean() < 0.5
