"""A personal set of HRTFs, found by listening to pairs of generated ones."""

from treadle.studio.personal_hrtf.calibration import Calibration, Pair
from treadle.studio.personal_hrtf.generator import Generator
from treadle.studio.personal_hrtf.playback import PAUSE_S, stimulus
from treadle.studio.personal_hrtf.route import Route

__all__ = ["PAUSE_S", "Calibration", "Generator", "Pair", "Route", "stimulus"]
