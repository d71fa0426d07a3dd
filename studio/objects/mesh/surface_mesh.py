"""The skin that is stored: fine enough for the mode shapes, and small enough for a web page."""

import fast_simplification
import numpy as np

from treadle.studio.objects.mesh.triangles import Triangles

MAX_FACES = 20_000
FACES_BEFORE_SPLITTING = 8000


def simplified(mesh: Triangles, most_faces: int) -> Triangles:
    if len(mesh.faces) <= most_faces:
        return mesh
    # The library's thresholds are absolute, and suit a size near 1.
    corner, size = mesh.vertices.min(axis=0), np.ptp(mesh.vertices, axis=0).max()
    vertices, faces = fast_simplification.simplify(
        (mesh.vertices - corner) / size, mesh.faces, target_count=most_faces
    )
    return Triangles.welded((vertices * size + corner)[faces])


def even_skin(skin: Triangles) -> Triangles:
    """With edges as short as `MAX_FACES` allows."""
    skin = simplified(skin, FACES_BEFORE_SPLITTING)
    longest_edge = np.sqrt(8 * skin.areas.sum() / MAX_FACES)
    while (finer := _split(skin, longest_edge)) is None:
        longest_edge *= 1.2
    return finer


def _split(mesh: Triangles, longest_edge: float) -> Triangles | None:
    """Both faces at an edge halve it alike, so no cracks open. None if there are too many."""
    corners = mesh.corners
    while len(corners) <= max(MAX_FACES, len(mesh.faces)):
        lengths = np.linalg.norm(corners - np.roll(corners, -1, axis=1), axis=2)
        long = lengths.max(axis=1) > longest_edge
        if not long.any():
            return Triangles.welded(corners)
        turns = (lengths[long].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(corners[long], turns[..., None], axis=1).transpose(1, 0, 2)
        middle = (a + b) / 2
        halves = np.stack([a, middle, c], axis=1), np.stack([middle, b, c], axis=1)
        corners = np.concatenate([corners[~long], *halves])
    return None
