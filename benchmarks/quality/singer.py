"""Measures the Singer's cost, tuning, timing and intelligibility.

python -m benchmarks.quality.singer
"""

import re
import runpy
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.shared.recordings import data_folder
from benchmarks.shared.singing.singer import (
    Note,
    cents_off,
    melody,
    onsets_ms,
    patch_of,
    sung,
)
from benchmarks.shared.timing import RATE_HZ, best_of, engine_cpu_s, processor
from treadle.plugins.shared.morae import MORAE

# The key that the melody starts from: in each voice's own range, and then in the other's. The
# bank is a low male voice.
BASE_KEYS = {"mei": (60, 51), "erithacus": (51, 60)}


def morae_of(kana: str) -> list[str]:
    """Splits kana into morae, and leaves out the small tsu."""
    return re.findall("[^っ][ゃゅょ]?", kana)


def phrases(data: Path, line: int = 2) -> list[str]:
    """Returns one line of each of ten songs, cut to 16 morae.

    The voice was tuned on lines 0 and 1.
    """
    songs = sorted((data / "lyrics/sung-kana").glob("[a-z]*.txt"))
    lines = [song.read_text("utf-8").split() for song in songs]
    return ["".join(morae_of(each[line])[:16]) for each in lines if len(each) > line][:10]


def phone_error(
    listener: dict[str, Any],
    texts: list[str],
    mora_s: float,
    held_fraction: float,
    key: int,
    **options: Any,
) -> float:
    """Sings the texts, and returns a speech recogniser's mean phone error rate on them."""
    errors = []
    for text in texts:
        samples = sung(melody(morae_of(text), mora_s, held_fraction, key), **options)
        heard = listener["heard"](samples, RATE_HZ)
        errors.append(listener["error_rate"](listener["meant"](text), heard))
    return float(np.mean(errors))


def core_percent(key: int) -> float:
    """Returns the percentage of a core that the engine takes to sing six morae a second at the MIDI
    note `key`."""
    notes: list[Note] = [(i / 6, key, mora, 1 / 6) for i, mora in enumerate(MORAE[:60])]
    return 10 * best_of({"singer": lambda: engine_cpu_s(patch_of(notes), 10)})["singer"]


def main(folder: Path) -> None:
    """Prints the figures for each voice. The voice that is built from the bank goes in `folder`."""
    print(processor())
    for label, key in (("A2", 45), ("A4", 69)):
        print(f"{label}: {core_percent(key):.2f}% of a core, with the engine")
    voices = {"mei": "mei"}
    data = data_folder()
    if data:
        from treadle.studio.voices.utau import build_voice

        voices["erithacus"] = str(folder / "erithacus.voice")
        build_voice(data / "voice/erithacus")[0].save(voices["erithacus"])
        listener = runpy.run_path(str(data.parent / "tools/transcribe.py"))
    for name, voice in voices.items():
        held = {key: sung([(0, key, "あ", 2.6)], voice=voice) for key in range(45, 82, 3)}
        worst = max(abs(cents_off(it[RATE_HZ // 2 : -RATE_HZ // 2], k)) for k, it in held.items())
        print(f"{name}: A2 to A5 within {worst:.2f} cents, with vibrato")
        print("  sound within {:.1f} ms, vowel within {:.1f} ms".format(*onsets_ms(voice)))
        if not data:
            continue
        own, other = BASE_KEYS[name]
        for label, mora_s, held_fraction, key in (
            ("200 a minute, legato", 0.3, 1.0, own),
            ("200 a minute, detached", 0.3, 0.8, own),
            ("200 a minute, legato", 0.3, 1.0, other),
            ("12 a second, legato", 1 / 12, 1.0, own),
        ):
            error = phone_error(listener, phrases(data), mora_s, held_fraction, key, voice=voice)
            print(f"  phone error at {label}, from key {key}: {error:.3f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
