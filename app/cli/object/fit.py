"""Implements `treadle object fit`, which finds the vibration modes in a recorded hit."""

from pathlib import Path
from typing import Annotated

import typer

from treadle.cli.object import shared as shared
from treadle.cli.shared import terminal
from treadle.cli.shared.options import JsonOption
from treadle.plugins.sounding_object.asset import parts_of


def fit(
    clip: Annotated[Path, typer.Argument(help="A recording of one hit that dies away.")],
    out: shared.OutOption,
    modes: Annotated[int, typer.Option(help="The most modes to keep, up to 256.")] = 64,
    as_json: JsonOption = False,
) -> None:
    """Find the modes of a recorded hit, and the residual that they leave."""
    from treadle.studio.objects.fit.fitting import fit_hit

    shared.check_out(out, [clip])
    result = fit_hit(clip, modes)
    shared.print_notes(result.notes)
    result.object.save(out)
    found, residual = result.object.modes, parts_of(result.object).residual
    if as_json:
        terminal.print_json(
            {
                "out": out,
                **shared.modes_report(found),
                "amplitudes": abs(found.gains).tolist(),
                "residual_s": residual.duration_s if residual else 0.0,
                "onset_s": result.onset_s,
                "explained_share": result.explained,
                "messages": result.notes,
            }
        )
        return
    print(
        f"Wrote {terminal.printable(out)}: {shared.modes_in_words(found)}, with "
        f"{result.explained:.1%} of the energy."
    )
