"""Compares modal analysis with theory, and times it on each real mesh.

python -m benchmarks.quality.objects.analysis
"""

import argparse
import time
from pathlib import Path

import numpy as np
import trimesh

from benchmarks.shared.objects.theory import (
    ASKEW,
    BAR_M,
    FREE_PLATE,
    STEEL,
    beam_hz,
    bending_hz,
    of_mesh,
    plate_hz,
    ring_hz,
    timoshenko_hz,
)
from benchmarks.shared.recordings import data_folder
from benchmarks.shared.timing import processor
from treadle.studio.objects.fem.analysis import analyse
from treadle.studio.objects.fem.model import Model
from treadle.studio.objects.mesh.arrays import Reals


def show(name: str, found_hz: Reals, true_hz: Reals) -> None:
    """Prints each frequency that was found, with its error against the true one."""
    pairs = zip(found_hz, true_hz, strict=False)
    print(f"{name}: " + ", ".join(f"{x:.1f} Hz {x / y - 1:+.2%}" for x, y in pairs), flush=True)


def beside_theory() -> None:
    """Prints the analysed modes of a bar, two plates and two rings beside their closed forms."""
    bar = of_mesh(trimesh.creation.box(BAR_M, ASKEW), 12)
    for name, axis in (("thin", 2), ("wide", 1)):
        found_hz = bending_hz(bar, ASKEW[:3, axis])
        show(f"bar, {name} way, Euler-Bernoulli", found_hz, beam_hz(BAR_M[0], BAR_M[axis]))
        show(f"bar, {name} way, Timoshenko", found_hz, timoshenko_hz(BAR_M[0], BAR_M[axis]))
    for thickness_m in (0.003, 0.0005):
        plate = of_mesh(trimesh.creation.box((0.3, 0.3, thickness_m), ASKEW), len(FREE_PLATE))
        show(f"plate, {thickness_m} m", plate.modes.frequencies_hz, plate_hz(0.3, thickness_m))
    for wall_m in (0.004, 0.001):
        ring = trimesh.creation.annulus(0.1 - wall_m / 2, 0.1 + wall_m / 2, 0.008, sections=256)
        found_hz, true_hz = of_mesh(ring, 8).modes.frequencies_hz, ring_hz(0.1, wall_m, 2)
        show(f"ring, {wall_m} m", found_hz[[abs(found_hz - true_hz).argmin()]], np.array([true_hz]))


def real_meshes(folder: Path) -> None:
    """Prints the modes, the size and the CPU time of the analysis of each mesh under `folder`."""
    for path in sorted(folder.glob("*/*")):
        if path.suffix.lower() in (".obj", ".stl", ".glb"):
            started_s = time.process_time()
            model = Model.from_mesh(path, STEEL)
            print(
                f"{path.name}: {analyse(model).modes}, {model.voxels.dofs} degrees of freedom, "
                f"{time.process_time() - started_s:.1f} s",
                flush=True,
            )


def main() -> None:
    """Prints the comparison with theory unless `--quick` is given, and then the times."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the times")
    print(f"{processor()}; CPU time on one thread")
    if not parser.parse_args().quick:
        beside_theory()
    if data := data_folder():
        real_meshes(data / "mesh")


if __name__ == "__main__":
    main()
