"""Builds the Singer's built-in voice from the HTS speech synthesis voice Mei.

Usage: `python -m treadle.studio.mei_voice OUT.voice`
"""

import sys

import numpy as np

from treadle.plugins.shared.morae import MORAE, SOUNDS_LIKE, consonant_of
from treadle.plugins.singer.voice import Voice
from treadle.studio.voices.analysis import MarkedMora, articulation, japanese_module

CREDIT = (
    'Adapted from HTS Voice "Mei", copyright 2009-2013 Nagoya Institute of Technology, released '
    "by the MMDAgent Project Team (http://www.mmdagent.jp/) under CC BY 3.0 "
    "(https://creativecommons.org/licenses/by/3.0/)."
)
# Mei is poor on a mora alone, so each is cut from between these, with its vowel drawn out.
BEFORE, AFTER = "ソレワ", "ーートイイマシタ"
PHONES_BEFORE = 7
MARGIN_S = 0.05
# A low voice's close harmonics trace the formants better.
LOWERING_SEMITONES = -10.0
# Playing her slower lowers her very high formants, as singers do by dropping the larynx.
SLOWING = 0.93


def spoken(mora: str) -> MarkedMora:
    """Synthesises one mora in the HTS voice Mei, and returns it with the times of its parts."""
    talk = japanese_module("pyopenjtalk")
    engine = talk.HTSEngine(talk.DEFAULT_HTS_VOICE)
    engine.add_half_tone(LOWERING_SEMITONES)
    rate_hz = engine.get_sampling_frequency()
    katakana = "".join(chr(ord(kana) + ord("ア") - ord("あ")) for kana in mora)
    (word, *_) = talk.run_frontend("言葉")
    text = BEFORE + katakana + AFTER
    word.update(string=text, read=text, pron=text, acc=0, mora_size=12)
    has_consonant = bool(consonant_of(mora))
    labels = talk.make_label([word])
    # A phone's length depends on its label alone, so saying each by itself gives the boundaries.
    phones = labels[: PHONES_BEFORE + has_consonant + 3]
    ends_s = np.cumsum([len(engine.synthesize([label])) for label in phones]) / rate_hz
    first_s = ends_s[PHONES_BEFORE - 1] - MARGIN_S
    vowel_s, end_s = ends_s[-4] - first_s, ends_s[-1] - first_s
    samples = engine.synthesize(labels)[round(first_s * rate_hz) : round(ends_s[-1] * rate_hz)]
    start_s, vowel_s, end_s = (time_s / SLOWING for time_s in (MARGIN_S, vowel_s, end_s))
    steady_s = (vowel_s + 0.3 * (end_s - vowel_s), vowel_s + 0.6 * (end_s - vowel_s))
    return MarkedMora(samples / 2**15, SLOWING * rate_hz, start_s, vowel_s, steady_s)


def mei_voice() -> Voice:
    """Builds the built-in voice from every distinct mora as Mei speaks it."""
    morae = [mora for mora in MORAE if mora not in SOUNDS_LIKE]
    return Voice({mora: articulation(mora, spoken(mora)) for mora in morae}, CREDIT)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    mei_voice().save(sys.argv[1])
