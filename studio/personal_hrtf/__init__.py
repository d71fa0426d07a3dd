"""Finds a personal set of HRTFs, by having a listener compare pairs of generated ones."""

from treadle.studio.personal_hrtf.calibration import Calibration
from treadle.studio.personal_hrtf.playback import stimulus

__all__ = ["Calibration", "stimulus"]
