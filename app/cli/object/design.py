"""Implements `treadle object design`, which fits a mesh's stiffness to recorded hits."""

import threading
import time
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np
import typer

from treadle.cli.object import shared as shared
from treadle.cli.shared import terminal
from treadle.cli.shared.options import JsonOption
from treadle.engine.errors import TreadleError, checked_integer, checked_number, unknown_name
from treadle.plugins.sounding_object.asset import parts_of
from treadle.studio.objects.fem.materials import named_material

if TYPE_CHECKING:
    from treadle.studio.objects.design.designing import Design

DEFAULT_SEARCH_S, MAX_SEARCH_S, SAVE_EVERY_S = 45.0, 1e6, 30.0
MAX_STEPS = 10**9
NO_TARGET = "there is nothing to design for. Give a clip with --target CLIP@X,Y,Z."


class TargetOption(NamedTuple):
    """Holds one parsed --target: a clip, and the point that should sound like it.

    Each coordinate is in metres, or in per cent of the object's bounding box.
    """

    clip: Path
    coordinates: list[float]
    in_per_cent: list[bool]


def design(
    source: Annotated[
        Path, typer.Argument(metavar="MESH|OBJECT", help="A mesh, or an object to go on from.")
    ],
    out: shared.OutOption,
    target: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CLIP@X,Y,Z",
            help="A recorded hit for the surface nearest a point, in metres or in per cent of the "
            "object's box, as in pot.wav@0,0.05,100%. Repeatable.",
        ),
    ] = None,
    remove: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Drop the object's targets so named.")
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(help="How long to search. By default 45, or all the --steps.")
    ] = None,
    steps: Annotated[int | None, typer.Option(help="Stop after this many steps.")] = None,
    modes: Annotated[
        int | None, typer.Option(help="How many modes, up to 96. By default 30.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seed of the search's random mutations.")] = 0,
    material: shared.MaterialOption = None,
    density: shared.DensityOption = None,
    poisson: shared.PoissonOption = None,
    size_m: shared.SizeOption = None,
    wall_m: shared.WallOption = None,
    resolution: shared.ResolutionOption = None,
    as_json: JsonOption = False,
) -> None:
    """Optimise an object's stiffness so that each target point, when struck, sounds like its
    recorded clip. Ctrl-C keeps the work so far.
    """
    from treadle.studio.objects.design.designing import DEFAULT_MODES, Design
    from treadle.studio.objects.fem.model import Model

    default_s = DEFAULT_SEARCH_S if steps is None else MAX_SEARCH_S
    seconds = checked_number(
        "--seconds", default_s if seconds is None else seconds, 0, MAX_SEARCH_S
    )
    steps = checked_integer("--steps", MAX_STEPS if steps is None else steps, 0, MAX_STEPS)
    target_options = [parse_target(text) for text in target or ()]
    resumes = is_object(source)
    if not target_options and not resumes:
        raise TreadleError(NO_TARGET)
    shared.check_out(
        out, [None if resumes else source, *(option.clip for option in target_options)]
    )
    if resumes:
        if any(x is not None for x in (material, density, poisson, size_m, wall_m, resolution)):
            raise TreadleError(
                f"{source} is an object, whose material, size and resolution are fixed. Leave "
                "those options out, or start from the mesh."
            )
        work = Design.open(source, modes, seed)
    else:
        made_of = named_material(material or shared.DEFAULT_MATERIAL).changed(
            density=density, poisson=poisson
        )
        model = Model.from_mesh(
            source, made_of, size_m=size_m, wall_m=wall_m, resolution=resolution
        )
        shared.print_notes(model.notes)
        work = Design(model, DEFAULT_MODES if modes is None else modes, seed)
    retarget(work, remove or [], target_options)

    first, stop = work.objective, threading.Event()
    with terminal.on_interrupt(stop.set):
        taken = search(work, out, seconds, steps, stop)
        work.confirm()
        work.sounding_object().save(out)
    report_design(work, out, first, taken, as_json)
    if stop.is_set():
        raise typer.Exit(terminal.INTERRUPTED_EXIT_CODE)


def is_object(path: Path) -> bool:
    """Returns whether a file is a sounding object rather than a mesh.

    It looks for the object's header, since some mesh formats are zip files too.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            return "header.npy" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return path.suffix == ".object"


def parse_target(text: str) -> TargetOption:
    """Parses the text of a --target, which has the form CLIP@X,Y,Z."""
    clip, _, point = text.rpartition("@")
    coordinates = [each.strip() for each in point.split(",")]
    if not clip or len(coordinates) != 3:
        raise TreadleError(f"--target {text} needs the form CLIP@X,Y,Z, as in pot.wav@0,0.05,100%.")
    name = f"a coordinate of --target {text}"
    numbers = [checked_number(name, each.removesuffix("%"), -1e6, 1e6) for each in coordinates]
    return TargetOption(Path(clip), numbers, [each.endswith("%") for each in coordinates])


def retarget(work: "Design", names: list[str], target_options: list[TargetOption]) -> None:
    """Updates the targets of a stiffness optimisation: removes those in `names`, then adds those in
    `target_options`.

    A target is a recorded hit assigned to a point on the object. Raises if two new ones are at the
    same point, or if none is left.
    """
    for name in names:
        named = [each for each in work.targets if each.name == name]
        if not named:
            raise unknown_name("target", name, (each.name for each in work.targets))
        for each in named:
            work.remove(each)
    vertices = work.model.skin.vertices
    taken: dict[tuple[float, ...], Path] = {}
    for clip, coordinates, in_per_cent in target_options:
        in_box = vertices.min(axis=0) + np.ptp(vertices, axis=0) * coordinates / 100
        vertex = work.assign(np.where(in_per_cent, in_box, coordinates), clip).point_m
        if vertex in taken:
            raise TreadleError(f"{taken[vertex]} and {clip} are at the same point. Move one.")
        taken[vertex] = clip
    if not work.targets:
        raise TreadleError(NO_TARGET)


def search(work: "Design", out: Path, seconds: float, steps: int, stop: threading.Event) -> int:
    """Runs the stiffness optimisation, and returns the number of iterations that it made.

    It ends after `seconds` or `steps`, or when `stop` is set. A long run is saved to `out`
    periodically.
    """
    started_s = saved_s = time.monotonic()
    taken = 0
    with terminal.progress("Designing") as show_progress:
        while taken < steps and not stop.is_set() and time.monotonic() < started_s + seconds:
            work.step()
            taken += 1
            show_progress(max((time.monotonic() - started_s) / seconds, taken / steps))
            if time.monotonic() > saved_s + SAVE_EVERY_S:
                work.sounding_object().save(out)
                saved_s = time.monotonic()
    return taken


def report_design(work: "Design", out: Path, first: float, steps: int, as_json: bool) -> None:
    """Prints the result of a stiffness optimisation: its targets, the range of Young's modulus, and
    the objective's initial value (`first`) and final value.
    """
    designed = work.sounding_object()
    surface = parts_of(designed).surface
    assert surface
    assert surface.young_gpa is not None
    min_gpa, max_gpa = float(surface.young_gpa.min()), float(surface.young_gpa.max())
    if as_json:
        targets = [
            {
                "name": target.name,
                "point_m": target.point_m,
                "amplitudes": abs(designed.modes_at(target.point_m).gains).tolist(),
            }
            for target in work.targets
        ]
        terminal.print_json(
            {
                "out": out,
                "initial_objective": first,
                "objective": work.objective,
                "steps": steps,
                "targets": targets,
                "young_range_gpa": [min_gpa, max_gpa],
                **shared.mesh_report(designed, work.model),
            }
        )
        return
    rows = [
        [terminal.printable(target.name), shared.point_in_words(target.point_m), len(target.modes)]
        for target in work.targets
    ]
    terminal.print_table(["Target", "Point, m", "Modes"], rows)
    print(
        f"Wrote {terminal.printable(out)}: the objective went from {first:.4g} to "
        f"{work.objective:.4g} in {steps} steps, with {min_gpa:.3g} to {max_gpa:.3g} GPa."
    )
