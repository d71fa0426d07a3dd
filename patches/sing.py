from pathlib import Path
from typing import Annotated

from treadle.engine.patch import Patch
from treadle.plugins import LyricFollower, Lyrics, Phrase, Singer
from treadle.plugins.lyrics import song, vowel_part


def build(
    patch: Patch,
    lyrics: Annotated[Path, "*.txt"] | None = None,
    voice: Annotated[str, "*.voice"] = "mei",
    vowel_keys: str = "36,38,40,41,43,39",
    phrase: bool | None = None,
) -> None:
    """Sings lyrics: the left hand plays their vowels, and the right hand the melody.

    `vowel_keys` are the MIDI notes of a, i, u, e, o and n. Sakura Sakura plays when there is no
    MIDI input, or with phrase=true.
    """
    words = Lyrics(song.WORDS) if lyrics is None else Lyrics.load(lyrics)
    left_hand = vowel_part.vowel_keys(vowel_keys)
    if phrase is None:
        phrase = not patch.has_midi
    keys = (
        Phrase(song.both_hands(words.vowels, left_hand), patch.keys()) if phrase else patch.keys()
    )
    moved = {f"key_{vowel}": key for vowel, key in left_hand.items()}
    singer = Singer(LyricFollower(keys, words, name="lyrics", **moved), voice=voice, name="singer")
    patch.map_controller(1, "singer.vibrato_cents", low=0, high=100)  # modulation wheel
    patch.map_controller(2, "singer.breath", low=0, high=1)  # breath
    patch.headphones(singer)
    patch.shaker(singer)
