"""Implements `treadle voice`, which makes a voice for the Singer from an UTAU bank."""

from pathlib import Path
from typing import Annotated

import typer

from treadle.cli.shared import terminal
from treadle.cli.shared.options import JsonOption
from treadle.engine.errors import TreadleError
from treadle.engine.files.atomic_write import AUDIO_FORMATS, refuse_unwritable

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Make singing voices.")
BANK_SUFFIXES = (*AUDIO_FORMATS, ".zip", ".ini", ".txt", ".frq")


@app.command()
def build(
    bank: Annotated[Path, typer.Argument(help="The folder of an UTAU bank, or its oto.ini.")],
    out: Annotated[Path, typer.Option("-o", "--out", help="The voice file to write.")],
    credit: Annotated[str, typer.Option(help="Author and licence, to keep in the file.")] = "",
    as_json: JsonOption = False,
) -> None:
    """Turn an UTAU bank into a voice, for the Singer and `sing`."""
    from treadle.studio.voices.utau import MAX_MESSAGES_SHOWN, build_voice

    if out.suffix.lower() in BANK_SUFFIXES:
        raise TreadleError(f"{out} could be a part of the bank: try {out.with_suffix('.voice')}.")
    refuse_unwritable(out)
    with terminal.progress("Analysing") as show_progress:
        voice, messages = build_voice(bank, credit=credit, progress=show_progress)
    voice.save(out)
    substitutes = voice.substitutes()
    if as_json:
        terminal.print_json(
            {
                "out": out,
                "morae": list(voice.morae),
                "substitutes": substitutes,
                "messages": messages,
            }
        )
        return
    for message in messages[:MAX_MESSAGES_SHOWN]:
        terminal.remark(terminal.printable(message))
    if len(messages) > MAX_MESSAGES_SHOWN:
        terminal.remark(f"And {len(messages) - MAX_MESSAGES_SHOWN} more lines, which --json lists.")
    if substitutes:
        pairs = ", ".join(f"{sung} for {mora}" for mora, sung in substitutes.items())
        print(f"The bank lacks {len(substitutes)} morae, so it sings {pairs}.")
    print(f"Wrote {terminal.printable(out)}, with {len(voice.morae)} morae.")
