"""Reads a mesh file as a solid in metres."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import trimesh

from treadle.engine.errors import TreadleError, checked_number
from treadle.engine.files.array_archive import is_array_file
from treadle.engine.files.binary import DAMAGE, check_regular_file, opened_zip
from treadle.engine.files.limits import MB, SizeLimit
from treadle.studio.objects.mesh.arrays import Reals, renumbered
from treadle.studio.objects.mesh.surface_mesh import simplified
from treadle.studio.objects.mesh.triangles import Triangles

LIMIT = SizeLimit("a mesh", 256 * MB, "simplify it")
MAX_FACES_READ = 5_000_000
ARCHIVE_SUFFIXES = (".zip", ".gz", ".bz2")
SIZES_M = (0.002, 100.0)
# Without a unit, a longest side up to this is taken for metres, and a longer one for millimetres.
MAX_GUESS_M = 5.0
MIN_GUESS_M = MAX_GUESS_M / 1000
# The thinnest wall, as a fraction of the longest side. Below it, rounding swamps the bending
# stiffness.
MIN_THICKNESS_FRACTION = 2e-4
# A hole with few edges is a face that went missing. Longer rims around this fraction of the area
# were meant, as on a cup.
MAX_GAP_EDGES, OPEN_FRACTION = 8, 0.15
GUESSED_WALL_FRACTION = 0.015
MAX_FACES, MAX_WALL_FACES = 200_000, 20_000


@dataclass(frozen=True, eq=False)
class Box:
    """A Box is a bounding box that may lie at any angle.

    `axes` has a row for each side, from the longest to the shortest.
    """

    axes: Reals
    corner: Reals
    sides: Reals

    @classmethod
    def along(cls, axes: Reals, points: Reals) -> "Box":
        """Returns the smallest box with these axes that holds the points."""
        axes = axes[np.argsort(-np.ptp(points @ axes.T, axis=0), kind="stable")]
        return cls(axes, (points @ axes.T).min(axis=0), np.ptp(points @ axes.T, axis=0))

    @classmethod
    def around(cls, mesh: Triangles) -> "Box":
        """Returns a mesh's bounding box: the axis-aligned one, unless the mesh is flat or an
        oriented bounding box is clearly tighter.
        """
        upright = cls.along(np.eye(3), mesh.vertices)
        middle = mesh.vertices - mesh.vertices.mean(axis=0)
        principal = cls.along(np.linalg.eigh(middle.T @ middle)[1].T, mesh.vertices)
        if principal.sides[1] < MIN_THICKNESS_FRACTION * principal.sides[0]:  # no hull can be found
            return principal
        if principal.sides[2] < 1e-5 * principal.sides[0]:
            to_box, _ = trimesh.bounds.oriented_bounds_2D(middle @ principal.axes[:2].T)
            axes = np.vstack([to_box[:2, :2] @ principal.axes[:2], principal.axes[2]])
            return cls.along(axes, mesh.vertices)
        to_box, _ = trimesh.bounds.oriented_bounds(middle / principal.sides[0])
        tight = cls.along(to_box[:3, :3], mesh.vertices)
        is_block = abs(mesh.area_vectors @ tight.axes.T).sum() < 1.001 * mesh.areas.sum()
        saving = 0.9999 if is_block else 0.8
        return tight if tight.sides.prod() < saving * upright.sides.prod() else upright

    def fractions(self, points: Reals) -> Reals:
        """Returns the points' coordinates in the box, from 0 to 1 along each side."""
        return np.asarray((points @ self.axes.T - self.corner) / self.sides)


@dataclass(frozen=True, eq=False)
class Shape:
    """A Shape is an object's geometry in metres, with notes on what was guessed in reading it.

    `skin` is the surface mesh, which is displayed and struck. If `wall_m` is 0, it bounds a solid.
    Otherwise it is the mid-surface of a shell that is `wall_m` thick.
    """

    name: str
    skin: Triangles
    wall_m: float
    notes: tuple[str, ...] = ()

    @cached_property
    def solid(self) -> Triangles:
        """Returns a closed mesh that encloses the object's material: the surface thickened into a
        shell or, if there is no wall thickness, the surface with its holes filled.
        """
        return self.skin.thickened(self.wall_m) if self.wall_m else self.skin.capped()


def read_shape(path: Path, size_m: float | None = None, wall_m: float | None = None) -> Shape:
    """Reads a mesh file, repairs it, and scales it so that its longest side is `size_m`.

    The size and the wall thickness `wall_m` are guessed if they are not given, and the result's
    `notes` reports the guesses.
    """
    corners, unit_m = _read_corners(path)
    skin = Triangles.welded(corners)
    if not len(skin.faces) or not skin.areas.any():
        raise TreadleError(f"the triangles of {path} have no area. Export a surface or a solid.")
    skin = simplified(skin.oriented(), MAX_FACES)
    longest = float(Box.around(skin).sides[0])
    notes: list[str] = []
    if size_m is None:
        size_m, notes = _size_m(path, longest, unit_m)
    size_m = checked_number("size_m", size_m, *SIZES_M)
    skin = Triangles(skin.vertices * (size_m / longest), skin.faces)

    closed, area = skin.capped(), skin.areas.sum()
    lids = closed.areas[len(skin.faces) :] / area
    _, holes = renumbered(closed.faces[len(skin.faces) :, 2])
    volume = closed.volumes.sum()
    is_flat = 2 * abs(volume) < MIN_THICKNESS_FRACTION * size_m * area
    is_open = lids[np.bincount(holes)[holes] > MAX_GAP_EDGES].sum() > OPEN_FRACTION
    if wall_m is None and (is_flat or is_open):
        wall_m = GUESSED_WALL_FRACTION * size_m
        notes.append(
            f"{path} is an open surface or all but flat, so it is taken as a wall {wall_m:.2g} m "
            "thick. Give the true thickness with --wall-m"
            + ("." if is_flat else ", or fill it with --wall-m 0.")
        )
    elif wall_m:
        wall_m = checked_number("wall_m", wall_m, MIN_THICKNESS_FRACTION * size_m, size_m / 4)
    elif is_flat:
        raise TreadleError(f"{path} encloses nothing. Give the thickness of its wall in --wall-m.")
    elif lids.sum() > 1e-6:
        notes.append(
            f"{path} leaks: its holes ({lids.sum():.1%} of its area) were closed, and it is taken "
            "as solid. If it is hollow, give the thickness of its wall with --wall-m."
        )
    skin = skin.flipped(np.full(len(skin.faces), volume < 0))
    skin = simplified(skin, MAX_WALL_FACES) if wall_m else skin
    return Shape(str(path), skin, wall_m or 0, tuple(notes))


def _check_size(path: Path) -> None:
    """Raises TreadleError if the file is too large, is an archive, or is a damaged zip."""
    check_regular_file(path, LIMIT)
    if path.suffix.lower() in ARCHIVE_SUFFIXES:
        raise TreadleError(f"{path} is an archive. Unpack it, and give the mesh in it.")
    if is_array_file(path):  # or any zip, such as 3MF
        try:
            with opened_zip(path, LIMIT):
                pass
        except DAMAGE as error:
            raise TreadleError(f"{path} is damaged ({error}). Export it again.") from None


def _read_corners(path: Path) -> tuple[Reals, float | None]:
    """Returns the corners of all the file's triangles, and its unit in metres if it states one."""
    _check_size(path)
    try:
        with np.errstate(all="ignore"):
            scene = trimesh.load_scene(str(path), process=False, skip_materials=True)
            # A scene may place one mesh any number of times.
            placed = (scene.geometry[scene.graph[node][1]] for node in scene.graph.nodes_geometry)
            if sum(len(getattr(each, "faces", ())) for each in placed) > MAX_FACES_READ:
                raise TreadleError(f"{path} has over {MAX_FACES_READ:,} triangles: simplify it.")
            meshes = [each for each in scene.dump() if isinstance(each, trimesh.Trimesh)]
            corners = [mesh.triangles for mesh in meshes if len(mesh.faces)]
    except TreadleError:
        raise
    except ImportError as error:
        raise TreadleError(
            f"reading {path} needs a further package ({error}). Install it, or export STL, OBJ, "
            "PLY or GLB."
        ) from None
    except Exception as error:  # trimesh's readers fail in every way
        raise TreadleError(
            f"cannot read {path} as a mesh ({error}). Export it as STL, OBJ, PLY or GLB."
        ) from None
    if not corners:
        raise TreadleError(f"{path} holds no triangles. Export a surface, as STL, OBJ, PLY or GLB.")
    if not all((abs(each) < 1e30).all() for each in corners):
        raise TreadleError(f"{path} has a vertex at NaN or infinity. Remove it in a mesh editor.")
    try:
        unit_m = trimesh.units.unit_conversion(scene.units, "meters") if scene.units else None
    except (KeyError, ValueError):
        unit_m = None
    return np.concatenate(corners).astype(float), unit_m


def _size_m(path: Path, longest: float, unit_m: float | None) -> tuple[float, list[str]]:
    """Converts a mesh's `longest` side from file units to metres, and returns it with notes for the
    user. If the file states no unit, metres or millimetres are guessed from the size.
    """
    advice = "Give its longest side in metres with --size-m."
    if unit_m:
        if not SIZES_M[0] <= longest * unit_m <= SIZES_M[1]:
            raise TreadleError(f"{path} says that it is {longest * unit_m:.4g} m long. {advice}")
        return longest * unit_m, []
    for unit, size_m in (("metres", longest), ("millimetres", longest / 1000)):
        if MIN_GUESS_M <= size_m <= MAX_GUESS_M:
            guess = f"{path} states no unit: in {unit}, as taken here, it is {size_m:.4g} m long."
            return size_m, [f"{guess} If that is wrong, give its longest side with --size-m."]
    raise TreadleError(f"{path} states no unit, and is {longest:.4g} long. {advice}")
