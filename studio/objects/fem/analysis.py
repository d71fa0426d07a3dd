"""Computes the modes of a mesh in one material."""

from collections.abc import Callable

import numpy as np

from treadle.engine.errors import TreadleError, checked_integer
from treadle.plugins.modal.modes import RANGES, Modes
from treadle.plugins.sounding_object.asset import MAX_MODES, Parts, SoundingObject, with_parts
from treadle.plugins.sounding_object.surface import Surface
from treadle.studio.objects.fem.eigen import exact_modes
from treadle.studio.objects.fem.model import Model
from treadle.studio.objects.mesh.arrays import Reals, one_thread
from treadle.studio.objects.mesh.triangles import Triangles

DEFAULT_MODES = 128
AUDIBLE_HZ = (20, 20_000)
# With fewer degrees of freedom for each mode, the highest modes are the grid's and not the
# object's.
DOFS_PER_MODE = 10
SOUND_M_PER_S = 343.0


def checked_mode_count(model: Model, count: object, max_modes: int = MAX_MODES) -> int:
    """Returns `count`, or raises TreadleError if it is out of range or too many for the grid."""
    count, dofs = checked_integer("modes", count, 1, max_modes), model.voxels.dofs
    if count * DOFS_PER_MODE > dofs:
        raise TreadleError(
            f"resolution {model.voxels.resolution} is too coarse for {count} modes. Raise "
            f"--resolution, or ask for at most {dofs // DOFS_PER_MODE} with --modes."
        )
    return count


@one_thread
def analyse(
    model: Model,
    count: int | None = None,
    progress: Callable[[float], None] = lambda fraction: None,
) -> SoundingObject:
    """Computes the model's modes, and returns it as a sounding object.

    It has the lowest `count` modes, or else up to 128 that are below 20 kHz.
    """
    default_count = min(DEFAULT_MODES, model.voxels.dofs // DOFS_PER_MODE)
    wanted = checked_mode_count(model, default_count if count is None else count)
    uniform = np.ones(len(model.voxels.cells))
    basis = exact_modes(model.structure, uniform, wanted, progress)
    frequencies_hz = model.frequencies_hz(basis.elastic(wanted).eigenvalues)
    if count is None:
        frequencies_hz = frequencies_hz[: max(1, (frequencies_hz <= AUDIBLE_HZ[1]).sum())]
    _refuse_unheard(model, frequencies_hz, must_be_heard=count is None)
    surface = model.surface(basis.elastic(len(frequencies_hz)), uniform)
    loudness = _radiation(model.skin, surface, frequencies_hz)
    modes = Modes(frequencies_hz, model.material.decays_s(frequencies_hz), loudness)
    return with_parts(modes, Parts(surface, studio=model.arrays()))


def _refuse_unheard(model: Model, frequencies_hz: Reals, must_be_heard: bool) -> None:
    """Raises TreadleError if a modal frequency is outside the playable range or, with
    `must_be_heard`, if the modes all lie below 20 Hz or all above 20 kHz.
    """
    lowest, highest = frequencies_hz[[0, -1]]
    unheard = must_be_heard and (lowest > AUDIBLE_HZ[1] or highest < AUDIBLE_HZ[0])
    if unheard or lowest < RANGES["frequencies_hz"][0] or highest > RANGES["frequencies_hz"][1]:
        raise TreadleError(
            f"at {model.voxels.size_m:.3g} m long, the object's lowest mode is at {lowest:.4g} Hz, "
            "which cannot be heard. Give its true size with --size-m, or another material."
        )


def _radiation(skin: Triangles, surface: Surface, frequencies_hz: Reals) -> Reals:
    """Estimates each mode's relative loudness, as the square root of the sound power that the
    surface mesh `skin` radiates. The loudest mode gets 1.

    Radiation efficiency falls where a mode's wavelength on the surface is shorter than that in air,
    since neighbouring crests and troughs cancel.
    """
    gains = surface.gains.astype(float)
    motion = skin.vertex_sums(skin.areas) @ gains**2
    start, end = skin.edges.T
    lengths = np.linalg.norm(skin.vertices[start] - skin.vertices[end], axis=1)
    normals = skin.normals()
    smooth = (normals[start] * normals[end]).sum(axis=1) > 0.95  # a corner is no wave
    # An edge stands for a third of its face, and sees half of the squared slope.
    weights = smooth * skin.areas.repeat(3) * (2 / 3) / lengths**2
    slopes = weights @ (gains[start] - gains[end]) ** 2
    in_air = (2 * np.pi * frequencies_hz / SOUND_M_PER_S) ** 2
    loudness = np.sqrt(motion * in_air / (in_air + slopes / (motion + 1e-300)))
    return np.asarray(loudness / loudness.max())
