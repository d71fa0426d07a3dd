"""Measures how closely a minute of optimising an object's stiffness makes two points on it sound
like two recorded hits.

python -m benchmarks.quality.objects.design
"""

import argparse
import time
from pathlib import Path

import numpy as np
import soundfile
from scipy import optimize

from benchmarks.shared.objects.design import distance, loudness, tapped
from benchmarks.shared.recordings import required_data
from benchmarks.shared.timing import processor
from treadle.studio.objects.design.designing import DEFAULT_MODES, Design
from treadle.studio.objects.design.objective import Objective
from treadle.studio.objects.design.targets import Aims
from treadle.studio.objects.fem.eigen import exact_modes, with_spares
from treadle.studio.objects.fem.materials import MATERIALS
from treadle.studio.objects.fem.model import Model
from treadle.studio.objects.fit.fitting import fit_hit
from treadle.studio.objects.mesh.arrays import Reals

# A mesh, and the clips for the two ends of its longest axis.
CASES = (
    ("tri-dishes/evo_bowl_col.obj", "metal/metal_pot_1", "wood/impact_wood_medium_000"),
    ("trimesh/teapot.stl", "metal/impact_tin_medium_000", "glass/impact_glass_light_000"),
    ("odedstein/sword.obj", "metal/impact_metal_light_000", "wood/impact_wood_light_000"),
    (
        "odedstein/spot_low_resolution.obj",
        "glass/impact_glass_medium_000",
        "metal/impact_metal_medium_000",
    ),
    ("trimesh/plate_holes.STL", "plate/impact_plate_light_000", "wood/impact_plank_medium_000"),
)


def recorded(path: Path) -> tuple[Reals, int]:
    """Returns a recorded hit in mono from its onset, and its rate."""
    channels, rate_hz = soundfile.read(path, always_2d=True)
    return channels.mean(axis=1)[round(fit_hit(path).onset_s * rate_hz) :], rate_hz


def distances(design: Design, clips: list[Path]) -> list[list[float]]:
    """Returns the distance between the loudness patterns of the object, tapped at each target
    point, and of each recorded clip, shaped (points, clips)."""
    heard = [loudness(*tapped(design.result(target))) for target in design.targets]
    wanted = [loudness(*recorded(clip)) for clip in clips]
    return [[distance(one, other) for other in wanted] for one in heard]


def by_radiation_alone(design: Design, vertices: list[int]) -> float:
    """Returns the lowest objective that is reached by optimising only each mode's radiation gain,
    with the stiffness left uniform.

    `vertices` holds the surface vertex of each of the design's target points.
    """
    model = design.model
    uniform = np.ones(len(model.voxels.cells))
    modes = exact_modes(model.structure, uniform, with_spares(DEFAULT_MODES)).elastic(DEFAULT_MODES)
    objective = Objective(Aims.of(design.targets, modes.eigenvalues), roughness=np.zeros(0))
    gains = model.readings[vertices] @ modes.shapes
    found = optimize.least_squares(
        lambda radiation: objective.residuals(radiation, modes.eigenvalues, gains),
        np.zeros(DEFAULT_MODES),
        max_nfev=40,
    )
    return float(found.cost)


def measure(mesh: Path, clips: list[Path], seconds: float, exact_steps: int | None) -> None:
    """Optimises a mesh's stiffness so that its two ends sound like two clips, and prints the
    objective and the distances to the clips."""
    started_s = time.process_time()
    design = Design(Model.from_mesh(mesh, MATERIALS["steel"]))
    vertices = design.model.skin.vertices
    along = vertices[:, np.ptp(vertices, axis=0).argmax()]
    ends = [int(along.argmin()), int(along.argmax())]
    for vertex, clip in zip(ends, clips, strict=True):
        design.assign(vertices[vertex], clip)
    first, steps = design.objective, 0
    while steps < exact_steps if exact_steps else time.process_time() < started_s + seconds - 3:
        design.step()
        steps += 1
    fast = design.objective
    design.confirm()
    spent = "" if exact_steps else f" in {time.process_time() - started_s:.0f} s"
    untouched = by_radiation_alone(design, ends)
    (own, other), (second_other, second_own) = distances(design, clips)
    print(
        f"{mesh.name}, {clips[0].stem} and {clips[1].stem}: {steps} steps{spent}, "
        f"objective {first:.1f} to {fast:.2f}, exactly {design.objective:.2f} "
        f"({first / design.objective:.1f}x; by radiation alone {untouched:.1f}); "
        f"to own and other clip {own:.2f} {other:.2f}, {second_own:.2f} {second_other:.2f}",
        flush=True,
    )


def main() -> None:
    """Measures the stiffness optimisation on each test mesh, or only on the first with
    `--quick`."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="the first mesh only")
    parser.add_argument("--seconds", type=float, default=60, help="of CPU, for all of one design")
    parser.add_argument("--steps", type=int, help="a fixed number, so that load does not matter")
    options, data = parser.parse_args(), required_data("mesh", "impacts")
    print(processor())
    for mesh, *names in CASES[: 1 if options.quick else None]:
        clips = [data / "impacts" / "kenney" / f"{name}.ogg" for name in names]
        measure(data / "mesh" / mesh, clips, options.seconds, options.steps)


if __name__ == "__main__":
    main()
