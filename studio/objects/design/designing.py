"""Optimises the distribution of stiffness in an object, so that taps at chosen points sound like
the recordings assigned to those points.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from treadle.engine.errors import TreadleError
from treadle.plugins.modal.modes import Modes
from treadle.plugins.shared.finite_arrays import finite_array
from treadle.plugins.sounding_object.asset import (
    MODE_ARRAYS,
    Parts,
    SoundingObject,
    parts_of,
    with_parts,
)
from treadle.studio.objects.design.field import laplacian_basis, stiffness_of
from treadle.studio.objects.design.objective import Objective, half_square, radiation_of
from treadle.studio.objects.design.reduced_model import Problem
from treadle.studio.objects.design.search import Search
from treadle.studio.objects.design.targets import Aims, Target
from treadle.studio.objects.fem.analysis import analyse, checked_mode_count
from treadle.studio.objects.fem.eigen import Basis, Reanalysis, exact_modes, with_spares
from treadle.studio.objects.fem.model import Model
from treadle.studio.objects.fit.fitting import fit_hit
from treadle.studio.objects.mesh.arrays import Reals, one_thread

DEFAULT_MODES, MAX_MODES = 30, 96
MAX_TARGETS = 8
FIELDS = 200
# How far a target's point may be from the surface, as a fraction of the object's size.
MAX_POINT_DISTANCE_FRACTION = 0.5


class Design:
    """A Design optimises the distribution of stiffness in an object, so that taps at chosen points
    sound like recorded clips.

    Call `assign` for each clip, call `step` for as long as you like, and call `sounding_object` for
    the result at any time.

    Use it from one thread at a time. Opening takes a few seconds, and a step about half a second.
    """

    @one_thread
    def __init__(self, model: Model, modes: int = DEFAULT_MODES, seed: int = 0) -> None:
        self.model, self._seed = model, seed
        self._count = checked_mode_count(model, modes, MAX_MODES)
        self._fields, self._roughness = laplacian_basis(model.voxels, FIELDS)
        self._variables: Reals = np.zeros(len(self._roughness) + self._count)
        self._basis: Basis
        self.confirm()
        self._uniform_eigenvalues = self._modes.eigenvalues
        self._reanalysis = Reanalysis(model.structure, self._stiffness, self._count)
        self._targets: tuple[Target, ...] = ()
        self._objective: Objective | None = None
        self._search: Search | None = None
        self._plain: SoundingObject | None = None

    @classmethod
    def open(
        cls,
        source: str | os.PathLike[str] | SoundingObject,
        modes: int | None = None,
        seed: int = 0,
    ) -> Self:
        """Creates a Design from a sounding object, or its file, that `treadle object analyse` or
        `treadle object design` made. Any stored targets and optimisation progress are restored.
        """
        thing = source if isinstance(source, SoundingObject) else SoundingObject.load(source)
        name = "the object" if thing is source else source
        surface, studio = parts_of(thing).surface, parts_of(thing).studio
        if not surface or not studio:
            raise TreadleError(
                f"{name} has no shape to design. Make one with `treadle object analyse`."
            )
        try:
            model = Model.from_arrays(studio, surface)
            targets = _stored_targets(studio)
            if targets:
                field = finite_array("field", studio["field"], (len(model.voxels.cells),))
                radiation = finite_array("radiation", studio["radiation"], (len(thing.modes),))
            model.structure.factor(np.ones(len(model.voxels.cells)))
        except (ValueError, LookupError, TypeError, TreadleError):
            raise TreadleError(
                f"{name} is damaged. Make it again with `treadle object analyse`."
            ) from None
        default_modes = len(thing.modes) if targets else DEFAULT_MODES
        design = cls(model, default_modes if modes is None else modes, seed)
        if targets:
            design._aim(targets)
            design._resume(field, radiation)
        else:
            design._plain = thing
        return design

    @property
    def targets(self) -> tuple[Target, ...]:
        """Returns the assigned targets, each a surface point with the modes that a tap there should
        give.
        """
        return self._targets

    def assign(
        self, point_m: ArrayLike, clip: str | os.PathLike[str] | Modes, name: str | None = None
    ) -> Target:
        """Sets a recorded hit as the target sound of the vertex nearest to `point_m`, and returns
        the new target. It replaces any earlier target at that vertex.
        """
        point = self.model.skin.vertices[self._vertex(point_m)]
        others = tuple(x for x in self._targets if self._vertex(x.point_m) != self._vertex(point))
        max_targets = min(MAX_TARGETS, self._count)
        if len(others) >= max_targets:
            raise TreadleError(f"this design takes at most {max_targets} clips. Remove one first.")
        if isinstance(clip, Modes):
            modes, default_name = clip, f"target {len(others) + 1}"
        else:
            modes, default_name = fit_hit(clip).object.modes, Path(clip).name
        if not modes.gains.any():
            raise TreadleError("a target needs a mode whose gain is not 0.")
        target = Target(name or default_name, tuple(point.tolist()), modes)
        self._aim((*others, target))
        return target

    def remove(self, target: Target) -> None:
        """Removes a target. The stiffness stays as it is, and the search goes on from there."""
        if target not in self._targets:
            raise TreadleError(f"{target.name} is not a target of this design.")
        self._aim(tuple(each for each in self._targets if each is not target))

    @one_thread
    def step(self) -> None:
        """Runs one step of the stiffness optimisation.

        Afterwards, `objective`, `result` and `sounding_object` describe the best solution found so
        far.
        """
        if not self._objective:
            raise TreadleError("there is nothing to design for: assign a clip to a point first.")
        if not self._search:
            problem = Problem(self._reanalysis, self._fields, self._loads)
            self._search = Search(
                problem, self._objective, self._variables, self._basis, self._seed
            )
        self._search.step()
        self._variables, self._basis = self._search.best.variables, self._search.best.basis

    @one_thread
    def confirm(self) -> None:
        """Recomputes the object's modes with the exact eigensolver, replacing the fast
        approximation that the optimisation uses.
        """
        self._basis = exact_modes(self.model.structure, self._stiffness, with_spares(self._count))
        self._search = None

    @property
    def objective(self) -> float:
        """Returns the current least-squares cost, which measures how far the object's modes are
        from the targets, or 0 if there are no targets.
        """
        if not self._objective:
            return 0.0
        eigenvalues, gains = self._modes.eigenvalues, self._loads.T @ self._modes.shapes
        return half_square(self._objective.residuals(self._variables, eigenvalues, gains))

    def result(self, target: Target) -> Modes:
        """Returns the modes that a tap at the target's point now gives.

        The loudest has a gain of 1.
        """
        return self.sounding_object().modes_at(target.point_m)

    @one_thread
    def sounding_object(self) -> SoundingObject:
        """Returns the object with its best stiffness distribution so far, as a playable sounding
        object.

        The result holds everything that `open` needs to resume. If there are no targets, it is the
        object with uniform stiffness.
        """
        if not self._objective:
            self._plain = self._plain or analyse(self.model, self._count)
            return self._plain
        radiation = radiation_of(self._variables, self._count)
        modes = self._objective.aims.modes(self._modes.eigenvalues, radiation)
        untuned_hz = self.model.frequencies_hz(self._modes.eigenvalues)
        stiffness = self._stiffness * (modes.frequencies_hz[0] / untuned_hz[0]) ** 2
        arrays = self.model.arrays() | _target_arrays(self._targets)
        arrays |= {"field": self._field, "radiation": self._variables[-self._count :]}
        return with_parts(modes, Parts(self.model.surface(self._modes, stiffness), studio=arrays))

    @one_thread
    def _resume(self, field: Reals, radiation: Reals) -> None:
        """Restores the optimisation variables from a stored log-stiffness field and the stored
        radiation variable of each mode.

        The field is stored per element and projected onto the Laplacian basis here, since the basis
        may come out differently on another machine.
        """
        self._variables[: -self._count] = np.linalg.lstsq(self._fields, field, rcond=None)[0]
        if len(radiation) == self._count:
            self._variables[-self._count :] = radiation
        self.confirm()

    @property
    def _field(self) -> Reals:
        """Returns each element's current log stiffness, before `stiffness_of` applies its soft
        limit.
        """
        return self._fields @ self._variables[: -self._count]

    @property
    def _stiffness(self) -> Reals:
        return stiffness_of(self._field)

    @property
    def _modes(self) -> Basis:
        return self._basis.elastic(self._count)

    def _vertex(self, point_m: ArrayLike) -> int:
        """Returns the index of the vertex nearest to the point, or refuses a distant point."""
        point, vertices = finite_array("a point", point_m, (3,)), self.model.skin.vertices
        distances_m = np.linalg.norm(vertices - point, axis=1)
        if distances_m.min() > MAX_POINT_DISTANCE_FRACTION * self.model.voxels.size_m:
            low, high = (
                ",".join(f"{x:.3g}" for x in y) for y in (vertices.min(0), vertices.max(0))
            )
            raise TreadleError(
                f"the point {','.join(f'{x:g}' for x in point)} is far from the object, which "
                f"reaches from {low} to {high}. Give it in metres."
            )
        return int(distances_m.argmin())

    def _aim(self, targets: tuple[Target, ...]) -> None:
        """Replaces the targets, and rebuilds the objective for them."""
        if len(targets) > self._count:
            raise TreadleError(f"{len(targets)} clips need at least as many modes. Raise --modes.")
        self._targets, self._objective, self._search = targets, None, None
        self._variables = np.concatenate([self._variables[: -self._count], np.zeros(self._count)])
        if targets:
            readings = self.model.readings[[self._vertex(target.point_m) for target in targets]]
            self._loads = np.ascontiguousarray(readings.toarray().T, np.float32)
            aims = Aims.of(targets, self._uniform_eigenvalues)
            self._objective = Objective(aims, self._roughness)


def _target_arrays(targets: tuple[Target, ...]) -> dict[str, NDArray[Any]]:
    """Returns the targets as the named arrays that an object file stores."""
    arrays = {
        "target_names": np.array([target.name for target in targets]),
        "target_points_m": np.array([target.point_m for target in targets]),
    }
    for index, target in enumerate(targets):
        arrays[f"target_{index}"] = np.array([getattr(target.modes, x) for x in MODE_ARRAYS])
    return arrays


def _stored_targets(arrays: Mapping[str, NDArray[Any]]) -> tuple[Target, ...]:
    """Returns the targets that an object file's arrays hold."""
    points_m = arrays.get("target_points_m", np.zeros((0, 3))).tolist()
    return tuple(
        Target(str(arrays["target_names"][index]), (x, y, z), Modes(*arrays[f"target_{index}"]))
        for index, (x, y, z) in enumerate(points_m)
    )
