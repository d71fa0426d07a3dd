"""Lays out the shared memory between Treadle and a process that makes a node's sound."""

import mmap
import os
import sys
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from treadle.engine.native import Memory, ffi

COUNTER_BYTES = 64
MIN_RING_FRAMES = 1 << 15
POLLS_PER_LATENCY = 6


@dataclass(frozen=True, kw_only=True)
class Link:
    """Describes the audio that goes to a helper process and back.

    Both processes lay the shared memory out from this.
    """

    rate_hz: float
    live: bool
    input_count: int
    parameter_names: tuple[str, ...]
    output_count: int
    block_frames: int
    latency_frames: int

    @property
    def sent_channels(self) -> int:
        """Counts the channels that go to the helper: the inputs, and one for each parameter."""
        return self.input_count + len(self.parameter_names)

    @property
    def ring_frames(self) -> int:
        """Gives the length of each ring buffer in frames: a power of two, many times the
        latency.
        """
        return max(MIN_RING_FRAMES, 8 << self.latency_frames.bit_length())

    @property
    def size_bytes(self) -> int:
        """Gives the size of the shared memory: its counters, and a ring buffer for each
        direction.
        """
        return COUNTER_BYTES + 4 * self.ring_frames * (self.sent_channels + self.output_count)

    def open_end(self, file: int, doorbell: int, memory: Memory) -> Any:
        """Maps and zeroes the shared memory in `file`, and returns this process's
        `treadle_bridge_end`.

        `doorbell` is the socket on which each process waits for the other during an offline render.
        """
        shared = mmap.mmap(file, self.size_bytes)
        # Touched now, so that the audio thread meets no page fault.
        shared[:] = bytes(self.size_bytes)
        start = ffi.cast("char *", memory.keep(ffi.from_buffer(shared)))
        sent = ffi.cast("float *", start + COUNTER_BYTES)
        end = {
            "counters": ffi.cast("treadle_bridge_counters *", start),
            "sent": sent,
            "returned": sent + self.ring_frames * self.sent_channels,
            "sent_channels": self.sent_channels,
            "returned_channels": self.output_count,
            "ring_frames": self.ring_frames,
            "block_frames": self.block_frames,
            "latency_frames": self.latency_frames,
            "doorbell": -1 if self.live else doorbell,
            "poll_ns": round(1e9 * self.latency_frames / self.rate_hz / POLLS_PER_LATENCY),
        }
        return memory.new("treadle_bridge_end *", end)


def ask_for_real_time() -> None:
    """Gives this process the lowest real-time priority, if the system allows it.

    That is ahead of ordinary work, and behind the audio thread.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(1))
