"""Treadle: a real-time audio plugin host and DSP engine, scripted in Python."""

import importlib
from typing import TYPE_CHECKING

from treadle.engine.backends.channels import ChannelMap
from treadle.engine.errors import DeviceError, TreadleError
from treadle.engine.parameter import Choice, Parameter, Trigger
from treadle.engine.patch import Patch
from treadle.engine.signal import Signal
from treadle.engine.status import Change, Event, Status
from treadle.engine.user_plugins.c_plugin import c_plugin, include_dir
from treadle.engine.user_plugins.python_plugin import plugin
from treadle.live import Engine
from treadle.rendering import Rendering, render, render_to_file

__version__ = "0.1.0"
__all__ = [
    "Change",
    "ChannelMap",
    "Choice",
    "ControlRecorder",
    "DeviceError",
    "Engine",
    "Event",
    "OscServer",
    "Parameter",
    "Patch",
    "PatchWatcher",
    "Rendering",
    "Signal",
    "Status",
    "TreadleError",
    "Trigger",
    "c_plugin",
    "include_dir",
    "plugin",
    "render",
    "render_to_file",
]

if TYPE_CHECKING:
    from treadle.control_recorder import ControlRecorder
    from treadle.osc import OscServer
    from treadle.patch_watcher import PatchWatcher
else:

    def __getattr__(name: str) -> object:
        """Imports these when they are first used, which most scripts never do."""
        modules = {
            "ControlRecorder": "control_recorder",
            "OscServer": "osc",
            "PatchWatcher": "patch_watcher",
        }
        if name not in modules:
            raise AttributeError(f"module 'treadle' has no attribute {name!r}")
        return getattr(importlib.import_module(f"treadle.{modules[name]}"), name)
