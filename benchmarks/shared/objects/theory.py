"""Gives the modes of bars, plates and rings in closed form."""

import tempfile
from pathlib import Path

import numpy as np
import trimesh

from treadle.plugins.sounding_object.asset import SoundingObject, parts_of
from treadle.studio.objects.fem.analysis import analyse
from treadle.studio.objects.fem.materials import MATERIALS
from treadle.studio.objects.fem.model import Model
from treadle.studio.objects.mesh.arrays import Reals

STEEL = MATERIALS["steel"]
SPEED_M_PER_S = np.sqrt(STEEL.young_gpa * 1e9 / STEEL.density)
BAR_M = (0.3, 0.02, 0.01)
ASKEW = trimesh.transformations.euler_matrix(0.3, 0.5, 0.7)
# The roots of cos x cosh x = 1.
FREE_BEAM = np.array([4.730041, 7.853205, 10.995608])
# The usual values for a free square Kirchhoff plate with a Poisson's ratio of 0.3.
FREE_PLATE = np.array([13.468, 19.596, 24.270, 34.801, 34.801, 61.093, 61.093, 63.686])


def beam_hz(length_m: float, depth_m: float) -> Reals:
    """Returns the first three bending frequencies of a free steel beam, by Euler-Bernoulli
    theory."""
    return FREE_BEAM**2 * SPEED_M_PER_S * depth_m / np.sqrt(12) / (2 * np.pi * length_m**2)


def timoshenko_hz(length_m: float, depth_m: float) -> Reals:
    """Returns the first three bending frequencies of a free steel beam, by Timoshenko theory.

    That adds shear and rotary inertia. It is solved by Rayleigh-Ritz in Legendre polynomials.
    """
    from numpy.polynomial import legendre
    from scipy.linalg import eigh

    x, weights = legendre.leggauss(20)
    values = legendre.legvander(x, 15)
    slopes = legendre.legvander(x, 14) @ legendre.legder(np.eye(16)) * 2 / length_m
    none, gyration = np.zeros_like(values), depth_m / np.sqrt(12)
    shear = 5 / (6 + 5 * STEEL.poisson) / 2  # kappa G / E, with Hutchinson's kappa

    def energy(*parts: Reals) -> Reals:
        return np.hstack(parts).T * weights @ np.hstack(parts)

    stiffness = energy(none, gyration * slopes) + shear * energy(slopes, -values)
    eigenvalues = eigh(stiffness, energy(values, none) + energy(none, gyration * values))[0]
    return np.sqrt(eigenvalues[2:5]) * SPEED_M_PER_S / (2 * np.pi)


def plate_hz(side_m: float, thickness_m: float) -> Reals:
    """Returns the first eight frequencies of a free, thin, square steel plate."""
    gyration = thickness_m / np.sqrt(12 * (1 - STEEL.poisson**2))
    return FREE_PLATE * SPEED_M_PER_S * gyration / (2 * np.pi * side_m**2)


def ring_hz(radius_m: float, wall_m: float, waves: int) -> float:
    """Returns the frequency of a narrow steel ring's in-plane bending mode that has `waves`
    wavelengths around its circumference."""
    shape = waves * (waves**2 - 1) / np.sqrt(waves**2 + 1)
    return float(shape * SPEED_M_PER_S * wall_m / np.sqrt(12) / (2 * np.pi * radius_m**2))


def bending_hz(bar: SoundingObject, direction: Reals) -> Reals:
    """Returns the frequencies of an analysed bar's modes that bend it towards `direction`.

    Those modes move the faces on that side as one, and the opposite faces against their normals.
    """
    surface = parts_of(bar).surface
    assert surface
    mesh = trimesh.Trimesh(surface.vertices_m, surface.faces, process=False)
    sides = np.rint(np.asarray(mesh.vertex_normals) @ direction * 0.51)
    along = np.linalg.svd(mesh.vertices, full_matrices=False)[2][0]
    slices = np.digitize(mesh.vertices @ along, np.linspace(-0.15, 0.15, 30))
    sums = np.array([(sides * (slices == each)) @ surface.gains for each in range(31)])
    sizes = np.linalg.norm(sums, axis=0)
    return bar.modes.frequencies_hz[sizes > 0.3 * sizes.max()]


def of_mesh(mesh: trimesh.Trimesh, count: int, **options: float) -> SoundingObject:
    """Analyses a mesh as steel, and returns the sounding object with its first `count` modes."""
    with tempfile.TemporaryDirectory() as folder:
        mesh.export(path := Path(folder) / "mesh.ply")
        return analyse(Model.from_mesh(path, STEEL, **options), count)
