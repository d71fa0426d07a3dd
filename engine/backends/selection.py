"""Chooses the sound system that a live engine plays through."""

import sys
from contextlib import suppress

from treadle.engine.backends.base import Backend, DeviceRequest, NoDeviceError
from treadle.engine.backends.clock import ClockBackend
from treadle.engine.backends.jack.client import JackBackend
from treadle.engine.backends.portaudio import PortAudioBackend
from treadle.engine.errors import unknown_name

BACKENDS = ("jack", "portaudio", "none")


def open_backend(name: str | None, request: DeviceRequest) -> Backend:
    """Creates the backend of this name for the requested device.

    With no name it is JACK on Linux, if a server runs and no device is named, or else PortAudio.
    """

    if name is not None and name not in BACKENDS:
        raise unknown_name("backend", name, BACKENDS)
    if name == "none":
        return ClockBackend(request)
    if name == "jack":
        return JackBackend(request)
    if name is None and request.device is None and sys.platform == "linux":
        with suppress(NoDeviceError):
            return JackBackend(request)
    return PortAudioBackend(request)
