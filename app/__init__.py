"""Treadle: a real-time audio plugin host and DSP engine, scripted in Python."""

from treadle.control_recorder import ControlRecorder
from treadle.engine.backends.channels import ChannelMap
from treadle.engine.errors import DeviceError, TreadleError
from treadle.engine.patch import Patch
from treadle.engine.signal import Signal
from treadle.engine.status import Change, Event, Status
from treadle.live import Engine
from treadle.osc import OscServer
from treadle.patch_watcher import PatchWatcher
from treadle.rendering import Rendering, render, render_to_file

__version__ = "0.1.0"
__all__ = [
    "Change",
    "ChannelMap",
    "ControlRecorder",
    "DeviceError",
    "Engine",
    "Event",
    "OscServer",
    "Patch",
    "PatchWatcher",
    "Rendering",
    "Signal",
    "Status",
    "TreadleError",
    "render",
    "render_to_file",
]
