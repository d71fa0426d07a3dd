"""Treadle is a real-time audio plugin host and DSP engine, scripted in Python."""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# The module that defines each public name. A name is imported when it is first used, so that
# commands and child processes start quickly.
_MODULE_OF = {
    "Change": "engine.runtime.status",
    "ChannelMap": "engine.backends.channels",
    "Choice": "engine.graph.parameter",
    "ControlRecorder": "services.control_recorder",
    "DeviceError": "engine.errors",
    "Engine": "live.engine",
    "Event": "engine.runtime.status",
    "Follower": "engine.runtime.subscription",
    "Levels": "engine.runtime.status",
    "OscCounts": "services.osc",
    "OscServer": "services.osc",
    "Panel": "panel.panel",
    "Parameter": "engine.graph.parameter",
    "Patch": "engine.graph.patch",
    "PatchWatcher": "services.patch_watcher",
    "Rendering": "rendering",
    "ShakerDeviceStatus": "engine.backends.shaker_device",
    "Signal": "engine.graph.signal",
    "Status": "engine.runtime.status",
    "TreadleError": "engine.errors",
    "Trigger": "engine.graph.parameter",
    "c_plugin": "engine.user_plugins.c_plugin",
    "include_dir": "engine.user_plugins.c_plugin",
    "plugin": "engine.user_plugins.python_plugin",
    "render": "rendering",
    "render_to_file": "rendering",
}

if TYPE_CHECKING:
    from treadle.engine.backends.channels import ChannelMap as ChannelMap
    from treadle.engine.backends.shaker_device import ShakerDeviceStatus as ShakerDeviceStatus
    from treadle.engine.errors import DeviceError as DeviceError
    from treadle.engine.errors import TreadleError as TreadleError
    from treadle.engine.graph.parameter import Choice as Choice
    from treadle.engine.graph.parameter import Parameter as Parameter
    from treadle.engine.graph.parameter import Trigger as Trigger
    from treadle.engine.graph.patch import Patch as Patch
    from treadle.engine.graph.signal import Signal as Signal
    from treadle.engine.runtime.status import Change as Change
    from treadle.engine.runtime.status import Event as Event
    from treadle.engine.runtime.status import Levels as Levels
    from treadle.engine.runtime.status import Status as Status
    from treadle.engine.runtime.subscription import Follower as Follower
    from treadle.engine.user_plugins.c_plugin import c_plugin as c_plugin
    from treadle.engine.user_plugins.c_plugin import include_dir as include_dir
    from treadle.engine.user_plugins.python_plugin import plugin as plugin
    from treadle.live.engine import Engine as Engine
    from treadle.panel.panel import Panel as Panel
    from treadle.rendering import Rendering as Rendering
    from treadle.rendering import render as render
    from treadle.rendering import render_to_file as render_to_file
    from treadle.services.control_recorder import ControlRecorder as ControlRecorder
    from treadle.services.osc import OscCounts as OscCounts
    from treadle.services.osc import OscServer as OscServer
    from treadle.services.patch_watcher import PatchWatcher as PatchWatcher
else:
    __all__ = list(_MODULE_OF)

    def __getattr__(name: str) -> object:
        """Imports and returns a public name on its first use."""
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'treadle' has no attribute {name!r}")
        return getattr(importlib.import_module(f"treadle.{_MODULE_OF[name]}"), name)

    def __dir__() -> list[str]:
        """Lists the module's names, including those that are not imported yet."""
        return [*globals(), *_MODULE_OF]
