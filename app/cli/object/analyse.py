"""Implements `treadle object analyse`, which finds the vibration modes of a mesh."""

from pathlib import Path
from typing import Annotated

import typer

from treadle.cli.object import shared as shared
from treadle.cli.shared import terminal
from treadle.cli.shared.options import JsonOption
from treadle.studio.objects.fem.materials import named_material


def analyse(
    mesh: Annotated[
        Path, typer.Argument(help="A mesh: STL, OBJ, PLY, GLB or any that trimesh reads.")
    ],
    out: shared.OutOption,
    material: shared.MaterialOption = None,
    young_gpa: Annotated[
        float | None, typer.Option(help="Young's modulus in GPa; by default the material's.")
    ] = None,
    density: shared.DensityOption = None,
    poisson: shared.PoissonOption = None,
    loss_factor: Annotated[
        float | None, typer.Option(help="Damping, as 1/Q; by default the material's.")
    ] = None,
    size_m: shared.SizeOption = None,
    wall_m: shared.WallOption = None,
    resolution: shared.ResolutionOption = None,
    modes: Annotated[
        int | None,
        typer.Option(help="How many modes, up to 512. By default up to 128 below 20 kHz."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Find the vibration modes of a mesh, and their mode shapes on its surface."""
    from treadle.studio.objects.fem import analysis
    from treadle.studio.objects.fem.model import Model

    shared.check_out(out, [mesh])
    made_of = named_material(material or shared.DEFAULT_MATERIAL).changed(
        young_gpa=young_gpa, density=density, poisson=poisson, loss_factor=loss_factor
    )
    model = Model.from_mesh(mesh, made_of, size_m=size_m, wall_m=wall_m, resolution=resolution)
    shared.print_notes(model.notes)
    with terminal.progress("Analysing") as show_progress:
        analysed = analysis.analyse(model, modes, show_progress)
    analysed.save(out)
    if as_json:
        terminal.print_json({"out": out, **shared.mesh_report(analysed, model)})
        return
    low, high = map(shared.point_in_words, analysed.bounds_m)
    print(
        f"Wrote {terminal.printable(out)}: {shared.modes_in_words(analysed.modes)}, "
        f"{model.mass_kg:.3g} kg, at resolution {model.voxels.resolution}.\n"
        f"Its points lie from {low} to {high} m."
    )
