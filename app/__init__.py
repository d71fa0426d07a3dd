"""Treadle: a real-time audio plugin host and DSP engine, scripted in Python."""

from treadle.engine.backends.channels import ChannelMap
from treadle.engine.errors import DeviceError, TreadleError
from treadle.engine.patch import Patch
from treadle.engine.signal import Signal
from treadle.engine.status import Change, Event, Status
from treadle.live import Engine
from treadle.rendering import Rendering, render, render_to_file

__version__ = "0.1.0"
__all__ = [
    "Change",
    "ChannelMap",
    "DeviceError",
    "Engine",
    "Event",
    "Patch",
    "Rendering",
    "Signal",
    "Status",
    "TreadleError",
    "render",
    "render_to_file",
]
