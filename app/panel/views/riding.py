"""Implements the panel's view of the bicycle simulation: 2-D descriptor maps of the corpus, and the
wheel's position on the height map.
"""

import io
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from treadle.engine.graph.graph import Graph
from treadle.engine.graph.signal import Signal
from treadle.panel.commands import Json, as_base64
from treadle.panel.patch_selector import PatchSelector
from treadle.panel.views.view import Activity, View, first
from treadle.plugins import Bike, Concatenator
from treadle.plugins.bike.height_map import Heights
from treadle.plugins.bike.node import heights_under
from treadle.plugins.concatenator.corpus import STREAMS, Units
from treadle.plugins.concatenator.node import layouts_of
from treadle.plugins.concatenator.unit_map import places_of

MAX_DOTS = 1200
PICTURE_SIDE = 512


def places_by_unit(units: Units, axes: tuple[str, str]) -> NDArray[np.float64]:
    """Returns the coordinates of each corpus unit on the 2-D map of the two descriptors in `axes`.

    The result is shaped (units, 2), in the order of the units.
    """
    places = np.sort(places_of(units, axes), order="unit")
    return np.stack([places["x"], places["y"]], axis=1).astype(float).round(4)


def describe_map(units: Units, axes: tuple[str, str], places: NDArray[np.float64]) -> Json:
    """Returns a scatter plot of corpus units for the page: its two descriptor axes, the number of
    units, and a subsample of them as points of [x, y, loudness rank].
    """
    ranks = units.column("loudness").argsort().argsort() / len(units)
    dots = np.column_stack([places, ranks.round(2)])[:: math.ceil(len(units) / MAX_DOTS)]
    return {"axes": axes, "count": len(units), "dots": dots.tolist()}


def as_picture(heights: Heights) -> str:
    """Returns a height map as a small grey PNG, in a data URL."""
    step = max(max(heights.shape) // (2 * PICTURE_SIDE), 1)
    picture = Image.fromarray((heights[::step, ::step] >> 8).astype(np.uint8))
    picture.thumbnail((PICTURE_SIDE, PICTURE_SIDE))
    picture.save(encoded := io.BytesIO(), "PNG")
    return f"data:image/png;base64,{as_base64(encoded.getvalue())}"


def handles(tyres: Concatenator, graph: Graph) -> Json | None:
    """Returns the names of the parameters that the user sets by dragging on a Concatenator's
    descriptor map, or None if its target cannot be dragged.
    """
    steering = [tyres.target_x, tyres.target_y]
    if tyres.inputs:
        return None
    if not any(isinstance(value, Signal) for value in steering):
        return {axis: f"{graph.names[tyres]}.target_{axis}" for axis in "xy"}
    if isinstance(steering[0], Signal) and isinstance(bike := steering[0].channels[0].node, Bike):
        aim = f"{graph.names[bike]}.aim"
        return {"x": f"{aim}_x", "y": f"{aim}_y", "fraction": f"{aim}_share"}
    return None


class Riding(View):
    """Shows which corpus units a Concatenator plays, and where a Bike's wheel is."""

    name = "riding"

    def __init__(self, selector: PatchSelector) -> None:
        super().__init__(selector)
        self._tyres_name: str | None = None
        self._bike_name: str | None = None
        # Each unit's place on its map, by stream and then by surface.
        self._places: list[list[NDArray[np.float64]]] = []

    def layout(self, graph: Graph) -> Json | None:
        """Returns the 2-D descriptor maps of each surface in the corpus, and the bike's height map.

        Returns None if the graph has no Concatenator.
        """
        tyres, bike = first(Concatenator, graph), first(Bike, graph)
        self._tyres_name = graph.names[tyres] if tyres else None
        self._bike_name = graph.names[bike] if bike else None
        if not tyres:
            return None
        streams = [layouts_of(tyres, stream).values() for stream in STREAMS]
        self._places = [[places_by_unit(*surface) for surface in each] for each in streams]
        heights = heights_under(bike) if bike else None
        return {
            "tyres": self._tyres_name,
            "bike": self._bike_name,
            "surfaces": list(layouts_of(tyres, "air")),
            "maps": [
                [describe_map(*surface, at) for surface, at in zip(each, places, strict=True)]
                for each, places in zip(streams, self._places, strict=True)
            ],
            "handles": handles(tyres, graph),
            "height_map": None if heights is None else as_picture(heights),
        }

    def frame(self, activity: Activity) -> Json | None:
        """Returns the values to redraw: the map coordinates of the corpus units just played and of
        the selection target, and the wheel's speed and position.
        """
        drawn: dict[str, Any] = {}
        for reading in activity.readings:
            if reading.node == self._bike_name:
                drawn["wheel"] = reading.values[:3]
            elif reading.node == self._tyres_name:
                chosen = zip(self._places, reading.values[2:], strict=False)
                try:
                    places = [each[reading.index][int(unit)].tolist() for each, unit in chosen]
                except IndexError:  # a reading from the previous patch
                    continue
                drawn |= {"surface": reading.index, "target": reading.values[:2]}
                drawn.setdefault("units", []).append(places)
        return drawn
