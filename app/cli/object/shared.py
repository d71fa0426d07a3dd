"""Holds the options, checks and reports that the `treadle object` commands have in common."""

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

DEFAULT_MATERIAL = "steel"

OutOption = Annotated[Path, typer.Option("-o", "--out", help="The object file to write.")]
MaterialOption = Annotated[
    str | None, typer.Option(help=f"One of {', '.join(MATERIALS)}. By default {DEFAULT_MATERIAL}.")
]
DensityOption = Annotated[
    float | None, typer.Option(help="Density in kg/m3; by default the material's.")
]
PoissonOption = Annotated[
    float | None, typer.Option(help="Poisson's ratio; by default the material's.")
]
SizeOption = Annotated[float | None, typer.Option(help="Length of the longest side, in metres.")]
WallOption = Annotated[
    float | None, typer.Option(help="Make the surface a wall this many metres thick; 0 fills it.")
]
ResolutionOption = Annotated[
    int | None,
    typer.Option(help="Cells along the longest side, up to 512 and 120,000 degrees of freedom."),
]


def check_out(out: Path, inputs: Iterable[Path | None]) -> None:
    """Raises if `out` cannot be written, is an input, or has an audio or mesh file's extension.

    Call it before the work, so that a mistyped command cannot overwrite a recording or a mesh.
    """
    refuse_overlap([out], inputs)
    refuse_recording_name(out, ".object")
    if out.suffix.lower() in MESH_SUFFIXES:
        raise TreadleError(f"{out} names a mesh: try {out.with_suffix('.object')}.")
    refuse_unwritable(out)


def print_notes(notes: Iterable[str]) -> None:
    """Prints each informational message in `notes` on standard error."""
    for note in notes:
        terminal.remark(terminal.printable(note))


def modes_in_words(modes: Modes) -> str:
    """Returns the number of modes and their range of frequencies, as text."""
    min_hz, max_hz = modes.frequencies_hz[[0, -1]]
    if len(modes) == 1:
        return f"1 mode at {min_hz:.0f} Hz"
    return f"{len(modes)} modes from {min_hz:.0f} to {max_hz:.0f} Hz"


def point_in_words(point_m: Iterable[float]) -> str:
    """Formats a point as X,Y,Z in metres, as --target takes it."""
    return ",".join(f"{coordinate_m:.4g}" for coordinate_m in point_m)


def modes_report(modes: Modes) -> dict[str, object]:
    """Returns the modes' frequencies and decay times, for JSON."""
    return {"frequencies_hz": modes.frequencies_hz.tolist(), "decays_s": modes.decays_s.tolist()}


def mesh_report(sounding_object: SoundingObject, model: "Model") -> dict[str, object]:
    """Returns the modes, size, mass and resolution of an object made from a mesh, for JSON."""
    return {
        **modes_report(sounding_object.modes),
        "size_m": model.voxels.size_m,
        "bounds_m": sounding_object.bounds_m.tolist(),
        "mass_kg": model.mass_kg,
        "resolution": model.voxels.resolution,
        "degrees_of_freedom": model.voxels.dofs,
        "messages": model.notes,
    }
