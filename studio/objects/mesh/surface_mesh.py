"""Remeshes an object's surface for storage, finely enough to sample its mode shapes and coarsely
enough to display in a web page.
"""

import fast_simplification
import numpy as np

from treadle.studio.objects.mesh.triangles import Triangles

MAX_FACES = 20_000
FACES_BEFORE_SPLITTING = 8000


def simplified(mesh: Triangles, max_faces: int) -> Triangles:
    """Returns the mesh decimated to about `max_faces`, or unchanged if it has no more than that."""
    if len(mesh.faces) <= max_faces:
        return mesh
    # The library's thresholds are absolute, and suit a size near 1.
    corner, size = mesh.vertices.min(axis=0), np.ptp(mesh.vertices, axis=0).max()
    vertices, faces = fast_simplification.simplify(
        (mesh.vertices - corner) / size, mesh.faces, target_count=max_faces
    )
    return Triangles.welded((vertices * size + corner)[faces])


def even_skin(skin: Triangles) -> Triangles:
    """Returns the surface mesh `skin` decimated and then subdivided, so that its edges are about as
    short as a limit of 20,000 faces allows.
    """
    skin = simplified(skin, FACES_BEFORE_SPLITTING)
    max_edge = np.sqrt(8 * skin.areas.sum() / MAX_FACES)
    while (finer := _split(skin, max_edge)) is None:
        max_edge *= 1.2
    return finer


def _split(mesh: Triangles, max_edge: float) -> Triangles | None:
    """Subdivides a mesh by longest-edge bisection until no edge is longer than `max_edge`, or
    returns None if that makes too many faces.

    The two faces that share an edge split it at the same point, so no cracks open.
    """
    corners = mesh.corners
    while len(corners) <= max(MAX_FACES, len(mesh.faces)):
        lengths = np.linalg.norm(corners - np.roll(corners, -1, axis=1), axis=2)
        long = lengths.max(axis=1) > max_edge
        if not long.any():
            return Triangles.welded(corners)
        corner_order = (lengths[long].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(corners[long], corner_order[..., None], axis=1).transpose(
            1, 0, 2
        )
        middle = (a + b) / 2
        halves = np.stack([a, middle, c], axis=1), np.stack([middle, b, c], axis=1)
        corners = np.concatenate([corners[~long], *halves])
    return None
