"""Measures the speed and error of solving the modes again after a change of stiffness.

python -m benchmarks.quality.objects.reanalysis
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.sparse import eye_array, kron
from scipy.sparse.linalg import eigsh

from benchmarks.shared.objects.reduction import Coarsening, stiffness_matrix, synthesised
from benchmarks.shared.recordings import required_data
from benchmarks.shared.timing import processor
from treadle.studio.objects.design.field import laplacian_basis
from treadle.studio.objects.fem.eigen import Basis, Reanalysis, exact_modes, with_spares
from treadle.studio.objects.fem.structure import RIGID_MODES, Structure
from treadle.studio.objects.mesh.arrays import Reals, one_thread
from treadle.studio.objects.mesh.resolution import finest_within
from treadle.studio.objects.mesh.shape import Box, read_shape
from treadle.studio.objects.mesh.voxels import Grid, Voxelisation

MESHES = {
    "solid": "odedstein/spot_low_resolution.obj",
    "shell": "tri-dishes/evo_bowl_col.obj",
    "plate": "trimesh/testplate.glb",
}
DOFS, CONTRAST = 30_000, 4.0
# A component keeps its modes up to this multiple of the highest eigenvalue that is carried.
CUTOFF = 4.0


def timed(work: Callable[[], Basis], rounds: int = 1) -> tuple[float, Basis]:
    """Runs `work` several times, and returns the CPU seconds and the result of the fastest run."""
    results = []
    for _ in range(rounds):
        started_s = time.process_time()
        basis = work()
        results.append((time.process_time() - started_s, basis))
    return min(results, key=lambda result: result[0])


class Trial:
    """A Trial is a benchmark case for modal reanalysis: a mesh with its modes at a uniform
    stiffness, and two changed stiffness fields to solve it for.

    One field varies smoothly, and the other stiffens half of the mesh.
    """

    def __init__(self, path: Path, count: int) -> None:
        shape = read_shape(path)
        grid = finest_within(shape, Box.around(shape.solid), DOFS)
        while (voxels := Voxelisation(shape.solid, grid).voxels).dofs < DOFS:
            grid = Grid(grid.box, grid.resolution + 1)
        self.structure, self.count = Structure.of(voxels, 0.3), count
        uniform = np.ones(len(voxels.cells))
        self.before = exact_modes(self.structure, uniform, with_spares(count))
        self.reanalysis = Reanalysis(self.structure, uniform, count)
        fields, roughness = laplacian_basis(voxels, 30)
        field = fields @ (np.random.default_rng(1).standard_normal(30) / np.sqrt(roughness))
        self.smooth = CONTRAST ** ((field - field.mean()) / np.ptp(field))
        self.halved = np.where(voxels.cells[:, 0] < grid.resolution / 2, CONTRAST, 1.0)
        print(f"{path.name}: {voxels.dofs} degrees of freedom, {count} modes")

    def by_scipy(self, stiffness: Reals) -> tuple[float, Basis]:
        """Returns the CPU seconds and the modes of SciPy's `eigsh`. Assembly is not counted."""
        k = stiffness_matrix(self.structure, stiffness).tocsc()
        m = kron(self.structure.node_masses, eye_array(3)).tocsc()
        shift = self.structure.shift(stiffness)
        return timed(lambda: Basis(*eigsh(k, RIGID_MODES + self.count, m, sigma=-shift)))

    def warm(self, stiffness: Reals) -> tuple[float, Basis]:
        """Returns the CPU seconds and the modes of a solve that starts from the earlier modes."""
        return timed(lambda: self.reanalysis.solve(stiffness, self.before.shapes), rounds=3)

    def error(self, basis: Basis, exact: Basis) -> float:
        """Returns the worst relative error of a basis's frequencies against the exact ones."""
        ratios = basis.elastic(self.count).eigenvalues / exact.elastic(self.count).eigenvalues
        return float(abs(np.sqrt(ratios) - 1).max())

    def show(self, name: str, result: tuple[float, Basis], exact: tuple[float, Basis]) -> None:
        """Prints a method's time, and its speed and error against the exact solve."""
        error, speed = self.error(result[1], exact[1]), exact[0] / result[0]
        print(f"  {name:44} {result[0]:6.2f} s {speed:6.1f}x, worst error {error:.2%}", flush=True)

    def show_cold_starts(self, stiffness: Reals, exact: tuple[float, Basis]) -> None:
        """Prints the time and error of each method that estimates the modes without an earlier
        solution.

        The methods are mesh coarsening, component mode synthesis and both together. Each is shown
        alone, and after refinement by the reanalysis solver.
        """
        coarsening, carried = Coarsening(self.structure), with_spares(self.count)
        cutoff = CUTOFF * self.before.eigenvalues[-1]
        for name, guess in {
            "coarsening": lambda: coarsening.refined(
                exact_modes(*coarsening.coarse(stiffness), carried)
            ),
            "mode synthesis": lambda: synthesised(self.structure, stiffness, carried, cutoff),
            "coarsening and mode synthesis": lambda: coarsening.refined(
                synthesised(*coarsening.coarse(stiffness), carried, cutoff)
            ),
        }.items():
            guess_s, start = timed(guess)
            self.show(name, (guess_s, start), exact)
            more_s, basis = timed(
                lambda start=start: self.reanalysis.solve(stiffness, start.shapes)
            )
            self.show(f"{name}, corrected", (guess_s + more_s, basis), exact)


@one_thread
def measure(path: Path, count: int, quick: bool) -> None:
    """Prints the time and error of each method on one mesh."""
    trial = Trial(path, count)
    exact = trial.by_scipy(trial.smooth)
    print(f"  a smooth field moves the modes by up to {trial.error(trial.before, exact[1]):.0%}")
    trial.show("SciPy's eigsh", exact, exact)
    trial.show("warm start", trial.warm(trial.smooth), exact)
    if not quick:
        trial.show_cold_starts(trial.smooth, exact)
        own = timed(lambda: exact_modes(trial.structure, trial.halved, count))
        trial.show("one half stiffer: exactly, on our factors", own, own)
        trial.show("one half stiffer: warm start", trial.warm(trial.halved), own)


def main() -> None:
    """Measures each mesh that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("meshes", nargs="*", default=list(MESHES), help=", ".join(MESHES))
    parser.add_argument("--modes", type=int, default=64)
    parser.add_argument("--quick", action="store_true", help="only the warm start and eigsh")
    options, data = parser.parse_args(), required_data("mesh")
    print(f"{processor()}; CPU time on one thread")
    for name in options.meshes:
        measure(data / "mesh" / MESHES[name], options.modes, options.quick)


if __name__ == "__main__":
    main()
