"""Builds the `everything` patch, which loads a machine with many plugins at once.

It is not an example to copy: of other patches, only `build` is public.
"""

from collections.abc import Sequence

from treadle import Patch
from treadle.patches import ride, sing, walk
from treadle.plugins import (
    Binaural,
    Head,
    Lfo,
    LyricFollower,
    Lyrics,
    Mallets,
    ModalBank,
    Modes,
    Noise,
    Phrase,
    Singer,
)

VOICES, SOURCES = 64, 16
# Sixty-four different bells in turn, each struck again while it still rings.
PEAL = [(0.05 * count, 28 + 7 * count % VOICES, 60, 0.04) for count in range(VOICES)]
PEAL_S, SONG_S = 3.2, 32.0


def bells(notes: Sequence[tuple[float, int, int, float]]) -> Mallets:
    """Returns a Mallets node that repeats these notes on bells, with a voice for each."""
    peal = Phrase(notes, repeat_s=PEAL_S)
    return Mallets(peal, object="bell", polyphony=VOICES, name="bells", gain_db=-16)


def build(patch: Patch) -> None:
    """Plays a walk, a ride, 64 bells, a singer and 16 moving sources at once, as a load test."""
    walk.build(patch, room="hall", soundscape="forest")
    ride.build(patch, pulses=False)

    patch.headphones(bells(PEAL))

    words = Lyrics(sing.WORDS)
    song = sing.both_hands(words.vowels, sing.keys_by_vowel(sing.VOWEL_KEYS))
    keys = Phrase(song, patch.keys(), repeat_s=SONG_S)
    patch.headphones(Singer(LyricFollower(keys, words, name="lyrics"), name="singer", gain_db=-6))

    head, breath = Head(name="head"), Noise(name="breath", level_db=-30)
    for count in range(SOURCES):
        whistle = ModalBank(breath, Modes(440 * 2 ** (count / 5), 0.4, 0.003))
        circle = Lfo(shape="ramp", high=360, rate_hz=0.1 + 0.03 * count, phase=count / SOURCES)
        patch.headphones(Binaural(whistle, head=head, azimuth_deg=circle, distance_m=2))
