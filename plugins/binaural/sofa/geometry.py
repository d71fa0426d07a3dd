"""Works out where a SOFA file's sources and ears are."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from treadle.plugins.binaural.sofa.fields import Unusable, numbers, text
from treadle.plugins.binaural.sphere import HOLE_DEG, Floats, unit_vectors

# Measurements further apart than this are of another level and colour.
ALIKE_DISTANCE_RATIO = 1.5


def positions(file: Any, name: str, default: tuple[float, float, float] | None = None) -> Floats:
    """Returns a variable of positions as rows of x, y and z, however they are stored."""
    if default and name not in file:
        return np.array([default], float)
    values = numbers(file, name).reshape(-1, 3)
    # ListenerUp has no type or units of its own.
    described = file.get("ListenerView", file[name]) if name == "ListenerUp" else file[name]
    kind = text(file[name], "Type") or text(described, "Type")
    kind = kind.lower() or ("cartesian" if default else "spherical")
    if kind == "cartesian":
        return values
    if kind != "spherical":
        raise Unusable(f"{name} is of type {kind!r}, not cartesian or spherical")
    angles = np.degrees(values[:, :2]) if "rad" in text(described, "Units") else values[:, :2]
    # Some writers give a direction no length. Only the listener can really be at the origin.
    lengthless = 0.0 if name == "ListenerPosition" else 1.0
    return unit_vectors(angles) * np.where(values[:, 2:] > 0, values[:, 2:], lengthless)


def sources_from_the_head(file: Any) -> Floats:
    """Returns each source's position in the axes of the listener's head."""
    offsets = positions(file, "SourcePosition") - positions(file, "ListenerPosition", (0, 0, 0))
    front = positions(file, "ListenerView", (1, 0, 0))
    left = np.cross(positions(file, "ListenerUp", (0, 0, 1)), front)
    if not left.any(axis=1).all():
        raise Unusable("ListenerView and ListenerUp do not say which way the head faces")
    axes = [front, left, np.cross(front, left)]
    return np.stack([(offsets * a).sum(axis=1) / np.linalg.norm(a, axis=1) for a in axes], 1)


def one_distance(sources: Floats) -> NDArray[np.bool_]:
    """Returns a mask that selects, for each direction, the source position nearest to the most
    common measurement distance.

    A position that is much nearer or further is kept only if no measurement at a usual distance
    covers its direction.
    """
    radii = np.linalg.norm(sources, axis=1)
    if not radii.all():
        raise Unusable("a source is at the centre of the head, so it has no direction")
    distances, counts = np.unique(radii.round(2), return_counts=True)
    usual_m, vectors = distances[counts == counts.max()][-1], sources / radii[:, None]
    misses = np.abs(radii - usual_m).round(2)
    # Each direction keeps the row nearest to the usual distance. Adding 0 turns -0 into 0.
    direction = np.unique(vectors.round(4) + 0.0, axis=0, return_inverse=True)[1].ravel()
    min_misses = np.full(len(sources), np.inf)
    np.minimum.at(min_misses, direction, misses)
    kept: NDArray[np.bool_] = misses == min_misses[direction]
    # One that is much nearer or further only fills a hole.
    alike = np.maximum(radii, usual_m) <= ALIKE_DISTANCE_RATIO * np.minimum(radii, usual_m)
    covered = vectors[kept & alike]
    for row in np.flatnonzero(kept & ~alike):
        kept[row] = (covered @ vectors[row]).max(initial=-1) < np.cos(np.radians(HOLE_DEG))
    return kept


def has_right_ear_first(file: Any, responses: Floats, sources: Floats) -> bool:
    """Returns whether the file stores the right ear's responses before the left's.

    The stored ear positions are believed only if the interaural level differences agree, since many
    files place the left ear on the right by mistake.
    """
    try:
        ears = numbers(file, "ReceiverPosition").reshape(2, 3, -1)[..., 0]
    except (Unusable, ValueError):
        return False
    is_spherical = text(file["ReceiverPosition"], "Type").lower() == "spherical"
    first_y, second_y = (unit_vectors(ears[:, :2]) if is_spherical else ears)[:, 1]
    first, second = np.einsum("met,met->em", responses, responses)
    balance = np.sign(first - second)
    return bool(first_y < second_y and (balance - balance.mean()) @ sources[:, 1] < 0)
