"""Writes the vowel keys of lyrics, which the left hand plays, as a MIDI file."""

from collections.abc import Mapping
from pathlib import Path

from treadle.engine.files.atomic_write import writing
from treadle.plugins.lyrics.reading import Boundary, Lyrics, heads_of
from treadle.plugins.shared.morae import vowel_of

BEAT_TICKS, HELD_TICKS = 480, 420
REST_BEATS = {Boundary.LINE: 1, Boundary.VERSE: 2, Boundary.SONG: 4}


def write_vowel_part(
    lyrics: Lyrics, path: Path, morae_per_minute: float, keys: Mapping[str, int]
) -> None:
    """Writes a MIDI file with a vowel key for each mora, and rests between lines."""
    import mido

    file = mido.MidiFile(ticks_per_beat=BEAT_TICKS, charset="utf-8")
    track = file.add_track("Vowels")
    track.append(mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(morae_per_minute)))
    for index, (mora, head) in enumerate(zip(lyrics.morae, heads_of(lyrics), strict=True)):
        gap_ticks = (1 + REST_BEATS.get(head, 0)) * BEAT_TICKS - HELD_TICKS if index else 0
        key = keys[vowel_of(mora)]
        track.append(mido.MetaMessage("lyrics", text=mora, time=gap_ticks))
        track.append(mido.Message("note_on", note=key, velocity=90))
        track.append(mido.Message("note_off", note=key, time=HELD_TICKS))
    with writing(path) as scratch:
        file.save(scratch)
