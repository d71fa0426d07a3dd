"""Implements the panel's 3D view of a sounding object, where the user can strike it and fit its
stiffness to recorded hits.
"""

import numpy as np

from treadle.engine.errors import TreadleError, unknown_name
from treadle.engine.graph.graph import Graph
from treadle.panel.commands import Json, as_base64, command, slow_command
from treadle.panel.patch_selector import PatchSelector
from treadle.panel.views.designer import Designer, spectrum_of
from treadle.panel.views.view import View
from treadle.plugins import ObjectPlayer
from treadle.plugins.offers import AUDIO
from treadle.plugins.sounding_object.asset import parts_of
from treadle.plugins.sounding_object.surface import Surface

# A narrower range of stiffness than this ratio is not spread over all the colours.
MIN_CONTRAST = 2.0


def shape_of(surface: Surface | None) -> Json:
    """Returns a surface mesh's vertices and faces in base64, and its size, for the page to draw."""
    if surface is None:
        return {"vertices": None}
    return {
        "vertices": as_base64(surface.vertices_m.astype("<f4").tobytes()),
        "faces": as_base64(surface.faces.astype("<u4").tobytes()),
        "size_m": surface.size_m,
    }


def stiffness_of(surface: Surface | None) -> Json | None:
    """Returns a surface's stiffness as a byte for each vertex, or None if it is unknown.

    The bytes are on a logarithmic scale from `min_gpa` to `max_gpa`.
    """
    if surface is None or surface.young_gpa is None:
        return None
    logs = np.log(np.maximum(surface.young_gpa.astype(float), 1e-9))
    middle, span = (logs.max() + logs.min()) / 2, max(np.ptp(logs), np.log(MIN_CONTRAST))
    return {
        "shades": as_base64(
            np.rint(255 * (0.5 + (logs - middle) / span)).astype(np.uint8).tobytes()
        ),
        "min_gpa": float(np.exp(middle - span / 2)),
        "max_gpa": float(np.exp(middle + span / 2)),
    }


class Objects(View):
    """Shows the sounding object of one ObjectPlayer in 3D, and lets the user strike it and fit its
    stiffness to recorded hits.
    """

    name = "objects"

    def __init__(self, selector: PatchSelector) -> None:
        super().__init__(selector)
        self._players: dict[str, ObjectPlayer] = {}
        self._chosen = ""
        self._point_m: list[float] | None = None
        self._designer: Designer | None = None
        self._shown: tuple[object, ...] = ()
        self._shape: Json = {}
        self._appearance: Json = {}

    def layout(self, graph: Graph) -> Json | None:
        """Returns the names of the ObjectPlayers, or None if the patch has none.

        It pauses a stiffness optimisation whose node is no longer in the graph.
        """
        players = {
            graph.names[node]: node for node in graph.nodes if isinstance(node, ObjectPlayer)
        }
        if self._designer and self._designer.player not in players.values():
            self._designer.pause()
        if self._chosen not in players or players[self._chosen] is not self._players[self._chosen]:
            self._chosen, self._point_m = next(iter(players), ""), None
        self._players = players
        return {"players": list(players), "clip_patterns": AUDIO} if players else None

    def topics(self) -> Json:
        """Returns the selected object's state for the page: its surface mesh, modes and stiffness,
        and the progress of any optimisation.

        The mesh is large and seldom changes, so it has a key of its own and is sent separately.
        """
        if not (player := self._players.get(self._chosen)):
            return {}
        sounding_object, point_m, designer = player.object, self._point_m, self._designer
        parts = parts_of(sounding_object)
        if (sounding_object, point_m) != self._shown:
            self._shown, self._shape = (sounding_object, point_m), shape_of(parts.surface)
            modes = sounding_object.modes if point_m is None else sounding_object.modes_at(point_m)
            self._appearance = {
                "stiffness": stiffness_of(parts.surface),
                "heard": spectrum_of(modes),
            }
        state = {
            **self._appearance,
            "player": self._chosen,
            "point_m": point_m,
            "designable": bool(parts.surface and parts.studio),
            "design": designer.state if designer and designer.player is player else None,
        }
        return {"object_shape": self._shape, self.name: state}

    def interrupt(self) -> None:
        """Asks a running stiffness optimisation to pause."""
        if self._designer:
            self._designer.pause()

    def close(self) -> None:
        """Stops the stiffness optimisation, if there is one, and saves its result."""
        if self._designer:
            self._designer.close()

    @command
    def choose(self, player: str) -> None:
        """Shows the object of the ObjectPlayer with this name."""
        if player not in self._players:
            raise unknown_name("object", player, self._players)
        self._chosen, self._point_m = player, None

    @command
    def strike(self, point_m: list[float], speed_mps: float) -> None:
        """Strikes the chosen object at a point, which also selects that point for `assign`."""
        self._selector.session.host.set(f"{self._chosen}.hit", [*point_m, speed_mps])
        self._point_m = point_m

    @slow_command
    def open_design(self) -> None:
        """Sets up the optimiser that fits the selected object's stiffness to recorded hits, without
        starting it.
        """
        self._design()

    @slow_command
    def assign(self, clip: str) -> None:
        """Makes an audio clip in the panel's folder the sound that the stiffness optimisation aims
        for at the point that was last struck.
        """
        if self._point_m is None:
            raise TreadleError("strike the object first, where it should sound like the clip.")
        self._design().assign(self._point_m, self._selector.folder.listed(clip, AUDIO))

    @slow_command
    def remove(self, point_m: list[float]) -> None:
        """Removes the target clip at this point from the stiffness optimisation."""
        self._design().remove(point_m)

    @slow_command
    def run(self, running: bool) -> None:
        """Starts or pauses the optimisation of the selected object's stiffness."""
        if running:
            self._design().run()
        elif self._designer:
            self._designer.pause()

    def _design(self) -> Designer:
        """Returns the stiffness optimiser for the selected object, creating it if need be."""
        if not (player := self._players.get(self._chosen)):
            raise TreadleError("this patch has no object to design.")
        if not self._designer or self._designer.player is not player:
            self.close()
            path = self._selector.folder.new_file("design", ".object")
            self._designer = Designer(player, path, self._selector.session.host.monitor.log)
        return self._designer
