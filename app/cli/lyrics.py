"""Implements `treadle lyrics`, which shows the morae of Japanese lyrics, matches vowel keys against
them, and writes their vowels as a MIDI file.
"""

from pathlib import Path
from typing import Annotated

import typer

from treadle.cli.shared import terminal
from treadle.cli.shared.options import JsonOption
from treadle.engine.errors import TreadleError, checked_number
from treadle.engine.files.atomic_write import refuse_overlap
from treadle.patches.sing import VOWEL_KEYS, keys_by_vowel
from treadle.plugins.lyrics.reading import Boundary, Line, Lyrics, lines_of
from treadle.plugins.lyrics.vowel_part import write_vowel_part

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Read and practise lyrics.")
LyricsArgument = Annotated[Path, typer.Argument(metavar="LYRICS", help="A text file of songs.")]


def describe_line(line: Line) -> dict[str, object]:
    """Returns a line of lyrics as JSON: its number, its morae, its vowel keys, and the largest
    section of the lyrics that begins with it.
    """
    begins = line.heads[0].name.lower()
    return {"number": line.number, "begins": begins, "morae": line.morae, "keys": line.vowels}


@app.command()
def show(path: LyricsArgument, as_json: JsonOption = False) -> None:
    """Show the morae of each line of the lyrics, and the vowel keys that sing them."""
    lines = lines_of(Lyrics.load(path))
    if as_json:
        terminal.print_json({"lines": [describe_line(line) for line in lines]})
        return
    for line in lines:
        gap = "\n" * (line.heads[0] - Boundary.LINE) if line.start else ""
        print(f"{gap}{line.number:4}  {''.join(line.morae)}  {line.vowels}")


@app.command()
def follow(
    path: LyricsArgument,
    keys: Annotated[str, typer.Option(metavar="aiueon", help="The vowel keys, in order.")],
    as_json: JsonOption = False,
) -> None:
    """Show the mora that each vowel key would sing."""
    lyrics = Lyrics.load(path)
    from treadle.plugins.lyrics import dry_run

    morae = dry_run.follow(lyrics, keys)
    if as_json:
        terminal.print_json({"morae": morae})
    else:
        print(" ".join(morae))


@app.command()
def midi(
    path: LyricsArgument,
    out: Annotated[Path, typer.Option("-o", "--out", help="The MIDI file to write.")],
    morae_per_minute: Annotated[float, typer.Option(help="The tempo; one mora is one beat.")] = 120,
    keys: Annotated[
        str,
        typer.Option("--vowel-keys", metavar="NOTES", help="The notes for a, i, u, e, o and n."),
    ] = VOWEL_KEYS,
) -> None:
    """Write the vowel keys of the lyrics as a MIDI file, one note for each mora, for practice."""
    refuse_overlap([out], [path])
    if out.suffix.lower() not in (".mid", ".midi"):
        raise TreadleError(f"this writes a MIDI file, so {out} must end in .mid.")
    tempo = checked_number("--morae-per-minute", morae_per_minute, 10, 2000)
    lyrics = Lyrics.load(path)
    write_vowel_part(lyrics, out, tempo, keys_by_vowel(keys))
    print(f"Wrote {len(lyrics.morae)} notes to {terminal.printable(out)}.")
