"""Describes the size of a floor and where its microphones are, and checks what users give for
them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from treadle.engine.errors import TreadleError, checked_number
from treadle.engine.native import lib

Point = tuple[float, float]

MAX_MICS: int = lib.TREADLE_FLOOR_MICS
SPEED_OF_SOUND_MPS: int = lib.TREADLE_SPEED_OF_SOUND_MPS
DEFAULT_FLOOR_SIZE_M = (2.5, 2.0)
SIDE_RANGE_M = (0.2, 10.0)
# A microphone may stand beside the floor.
POSITION_RANGE_M = (-2.0, 12.0)
# The default places of the microphones, as fractions of the width and the depth.
FEW_MICS: dict[int, list[Point]] = {
    1: [(0.5, 0.5)],
    2: [(0, 0.5), (1, 0.5)],
    3: [(0, 1), (1, 1), (0.5, 0)],
}
CORNERS_THEN_EDGES: list[Point] = [
    (0, 1),
    (1, 1),
    (0, 0),
    (1, 0),
    (0.5, 1),
    (0.5, 0),
    (0, 0.5),
    (1, 0.5),
]


@dataclass(frozen=True)
class Floor:
    """Holds a floor's width and depth and its microphones' positions, in metres.

    x runs from the left edge and y from the back edge.
    """

    size_m: Point
    mic_positions_m: tuple[Point, ...]


def checked_pair(name: str, pair: Any, bounds: tuple[float, float]) -> Point:
    """Returns two numbers within the bounds, from a pair or from text such as "2.5,2".

    Anything else raises a TreadleError that calls the value `name`.
    """
    try:
        x, y = pair.split(",") if isinstance(pair, str) else pair
    except (TypeError, ValueError):
        raise TreadleError(f"{name} needs two numbers in metres, not {pair!r}.") from None
    return checked_number(name, x, *bounds), checked_number(name, y, *bounds)


def lay_out_floor(
    mic_count: int,
    size_m: Iterable[object] | None = None,
    mic_positions_m: object = None,
) -> Floor:
    """Returns a Floor of the given size and microphone positions, checked, or with default ones."""
    size = (
        DEFAULT_FLOOR_SIZE_M
        if size_m is None
        else checked_pair("the floor size", size_m, SIDE_RANGE_M)
    )
    if mic_positions_m is None:
        fractions = FEW_MICS.get(mic_count, CORNERS_THEN_EDGES[:mic_count])
        return Floor(size, tuple((x * size[0], y * size[1]) for x, y in fractions))
    if not isinstance(mic_positions_m, Iterable):
        raise TreadleError(f"microphone positions are a list of (x, y), not {mic_positions_m!r}.")
    positions = tuple(
        checked_pair(f"the position of microphone {number}", position, POSITION_RANGE_M)
        for number, position in enumerate(mic_positions_m, 1)
    )
    if len(positions) != mic_count:
        raise TreadleError(
            f"there are {len(positions)} positions for {mic_count} microphones: give one for each."
        )
    return Floor(size, positions)


def with_mic_count(floor: Floor, mic_count: int) -> Floor:
    """Returns the floor with this many microphones, in their default places if the number
    changes."""
    fits = mic_count == len(floor.mic_positions_m)
    return floor if fits else lay_out_floor(mic_count, floor.size_m)
