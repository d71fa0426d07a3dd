"""A sounding object in 3D: strike it, give points their clips, and watch its design."""

import numpy as np

from treadle.engine.errors import TreadleError, unknown_name
from treadle.engine.graph.graph import Graph
from treadle.panel.commands import Json, as_text, command, slow_command
from treadle.panel.patch_selector import Stage
from treadle.panel.views.designer import Designer, spectrum_of
from treadle.panel.views.view import View
from treadle.plugins import ObjectPlayer
from treadle.plugins.offers import AUDIO
from treadle.plugins.sounding_object.asset import parts_of
from treadle.plugins.sounding_object.surface import Surface

# A narrower range of stiffness than this ratio is not spread over all the colours.
MIN_CONTRAST = 2.0


def shape_of(surface: Surface | None) -> Json:
    if surface is None:
        return {"vertices": None}
    return {
        "vertices": as_text(surface.vertices_m.astype("<f4").tobytes()),
        "faces": as_text(surface.faces.astype("<u4").tobytes()),
        "size_m": surface.size_m,
    }


def stiffness_of(surface: Surface | None) -> Json | None:
    """A byte for each vertex, on a scale of ratios from `lowest_gpa` to `highest_gpa`."""
    if surface is None or surface.young_gpa is None:
        return None
    logs = np.log(np.maximum(surface.young_gpa.astype(float), 1e-9))
    middle, span = (logs.max() + logs.min()) / 2, max(np.ptp(logs), np.log(MIN_CONTRAST))
    return {
        "shades": as_text(np.rint(255 * (0.5 + (logs - middle) / span)).astype(np.uint8).tobytes()),
        "lowest_gpa": float(np.exp(middle - span / 2)),
        "highest_gpa": float(np.exp(middle + span / 2)),
    }


class Objects(View):
    name = "objects"

    def __init__(self, stage: Stage) -> None:
        super().__init__(stage)
        self._players: dict[str, ObjectPlayer] = {}
        self._chosen = ""
        self._point_m: list[float] | None = None
        self._designer: Designer | None = None
        self._shown: tuple[object, ...] = ()
        self._shape: Json = {}
        self._looks: Json = {}

    def layout(self, graph: Graph) -> Json | None:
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
        """The shape is large and seldom changes, so it is a topic of its own."""
        if not (player := self._players.get(self._chosen)):
            return {}
        thing, point_m, designer = player.object, self._point_m, self._designer
        parts = parts_of(thing)
        if (thing, point_m) != self._shown:
            self._shown, self._shape = (thing, point_m), shape_of(parts.surface)
            modes = thing.modes if point_m is None else thing.modes_at(point_m)
            self._looks = {"stiffness": stiffness_of(parts.surface), "heard": spectrum_of(modes)}
        state = {
            **self._looks,
            "player": self._chosen,
            "point_m": point_m,
            "designable": bool(parts.surface and parts.studio),
            "design": designer.state if designer and designer.player is player else None,
        }
        return {"object_shape": self._shape, self.name: state}

    def interrupt(self) -> None:
        if self._designer:
            self._designer.pause()

    def close(self) -> None:
        if self._designer:
            self._designer.close()

    @command
    def choose(self, player: str) -> None:
        if player not in self._players:
            raise unknown_name("object", player, self._players)
        self._chosen, self._point_m = player, None

    @command
    def strike(self, point_m: list[float], speed_mps: float) -> None:
        self._stage.run.host.set(f"{self._chosen}.hit", [*point_m, speed_mps])
        self._point_m = point_m

    @slow_command
    def open_design(self) -> None:
        self._design()

    @slow_command
    def assign(self, clip: str) -> None:
        if self._point_m is None:
            raise TreadleError("strike the object first, where it should sound like the clip.")
        self._design().assign(self._point_m, self._stage.folder.listed(clip, AUDIO))

    @slow_command
    def remove(self, point_m: list[float]) -> None:
        self._design().remove(point_m)

    @slow_command
    def run(self, running: bool) -> None:
        if running:
            self._design().run()
        elif self._designer:
            self._designer.pause()

    def _design(self) -> Designer:
        if not (player := self._players.get(self._chosen)):
            raise TreadleError("this patch has no object to design.")
        if not self._designer or self._designer.player is not player:
            self.close()
            path = self._stage.folder.new_file("design", ".object")
            self._designer = Designer(player, path, self._stage.run.host.monitor.log)
        return self._designer
