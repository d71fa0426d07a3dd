"""Runs the engine by the system's clock, with no sound device, for the panel and recordings."""

import threading

from treadle.engine.backends.base import DeviceRequest
from treadle.engine.errors import DeviceError
from treadle.engine.native import ffi, lib
from treadle.engine.runtime.host import Host

DEFAULT_RATE_HZ, DEFAULT_PERIOD_FRAMES = 48_000, 256


class ClockBackend:
    """Calls the engine once a period from a thread of its own, and plays the output nowhere."""

    name = "none"
    device_name = "no device"
    usable_mics = 0

    def __init__(self, request: DeviceRequest) -> None:
        if request.device is not None:
            raise DeviceError(f"the backend none has no device {request.device!r}: leave one out.")
        self.rate_hz = request.rate_hz or DEFAULT_RATE_HZ
        self.period_frames = request.block_frames or DEFAULT_PERIOD_FRAMES
        self.running, self.open_mics = False, 0

    def start(self, host: Host, mic_count: int) -> None:
        """Starts the thread that calls the engine."""
        # It has no microphones to open, so no patch needs a restart for more.
        self.open_mics = lib.TREADLE_MAX_MICS
        self._clock = ffi.new("treadle_clock *", [host.pointer, self.rate_hz, self.period_frames])
        # cffi releases the GIL for the length of the call.
        self._thread = threading.Thread(
            target=lib.treadle_clock_run, args=[self._clock], name="treadle audio", daemon=True
        )
        self._thread.start()
        self.running = True

    def poll(self) -> None:
        """Does nothing, since a clock cannot be lost."""

    def stop(self) -> None:
        """Stops the thread that calls the engine, and waits for it."""
        if self.running:
            self.running = False
            lib.treadle_clock_stop(self._clock)
            self._thread.join()
