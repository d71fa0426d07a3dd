"""Defines what Treadle takes from a SOFA file, and puts into one."""

from typing import NamedTuple

from treadle.engine.native import Samples
from treadle.plugins.binaural.sphere import Floats

USUAL_CONVENTION = "SimpleFreeFieldHRIR"
# This limits a response or a delay. Anything longer is a room's.
MAX_HRIR_S = 0.2


class Contents(NamedTuple):
    """Holds the directions, responses, delays and description that a SOFA file stores."""

    directions_deg: Floats
    responses: Samples
    rate_hz: float
    delays_s: Floats
    name: str
    credit: str
    convention: str = USUAL_CONVENTION
