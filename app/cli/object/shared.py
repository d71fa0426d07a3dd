"""The options, checks and reports that the `treadle object` commands have in common."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from treadle.cli.shared import terminal
from treadle.cli.shared.output_names import refuse_recording_name
from treadle.engine.errors import TreadleError
from treadle.engine.files.atomic_write import refuse_overlap, refuse_unwritable
from treadle.plugins.modal.modes import Modes
from treadle.plugins.sounding_object.asset import MESH_SUFFIXES, SoundingObject
from treadle.studio.objects.fem.materials import MATERIALS

if TYPE_CHECKING:
    from treadle.studio.objects.fem.model import Model

USUAL_MATERIAL = "steel"

OutOption = Annotated[Path, typer.Option("-o", "--out", help="The object file to write.")]
MaterialOption = Annotated[
    str | None, typer.Option(help=f"One of {', '.join(MATERIALS)}. By default {USUAL_MATERIAL}.")
]
DensityOption = Annotated[float | None, typer.Option(help="In place of the material's, in kg/m3.")]
PoissonOption = Annotated[float | None, typer.Option(help="In place of the material's ratio.")]
SizeOption = Annotated[float | None, typer.Option(help="The longest side.")]
WallOption = Annotated[
    float | None, typer.Option(help="Take the surface as a wall this thick, or at 0 fill it.")
]
ResolutionOption = Annotated[
    int | None,
    typer.Option(help="Cells along the longest side, up to 512 and 120,000 degrees of freedom."),
]


def check_out(out: Path, inputs: Iterable[Path | None]) -> None:
    """Before the work. A slip of the hand must not put an object over a recording or a mesh."""
    refuse_overlap([out], inputs)
    refuse_recording_name(out, ".object")
    if out.suffix.lower() in MESH_SUFFIXES:
        raise TreadleError(f"{out} names a mesh: try {out.with_suffix('.object')}.")
    refuse_unwritable(out)


def say_notes(notes: Iterable[str]) -> None:
    for note in notes:
        terminal.remark(terminal.printable(note))


def modes_in_words(modes: Modes) -> str:
    lowest_hz, highest_hz = modes.frequencies_hz[[0, -1]]
    if len(modes) == 1:
        return f"1 mode at {lowest_hz:.0f} Hz"
    return f"{len(modes)} modes from {lowest_hz:.0f} to {highest_hz:.0f} Hz"


def point_in_words(point_m: Iterable[float]) -> str:
    """As --target takes it."""
    return ",".join(f"{coordinate_m:.4g}" for coordinate_m in point_m)


def modes_report(modes: Modes) -> dict[str, object]:
    return {"frequencies_hz": modes.frequencies_hz.tolist(), "decays_s": modes.decays_s.tolist()}


def mesh_report(thing: SoundingObject, model: "Model") -> dict[str, object]:
    return {
        **modes_report(thing.modes),
        "size_m": model.voxels.size_m,
        "bounds_m": thing.bounds_m.tolist(),
        "mass_kg": model.mass_kg,
        "resolution": model.voxels.resolution,
        "degrees_of_freedom": model.voxels.freedoms,
        "messages": model.notes,
    }
