"""Runs the link to a second sound card on simulated clocks."""

import ctypes
import functools
import math
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from treadle.engine.native import Memory, ffi, lib

# The slow tone's phase gives the delay without ambiguity, and the fast one shows distortion.
SLOW_HZ, FAST_HZ = 5, 190
KEEP_EVERY = 47
Signal = NDArray[np.floating[Any]]


@dataclass(frozen=True)
class Card:
    """A Card describes a simulated sound card, whose clock runs `ppm` parts per million fast.

    Each audio callback comes late by up to `jitter_s`. At the time `stall_at_s`, the card stalls
    for `stall_s`.
    """

    rate_hz: int
    period: int
    ppm: float = 0.0
    jitter_s: float = 0.001
    start_s: float = 0.0
    stall_at_s: float = math.inf
    stall_s: float = 0.0
    burst: int = 1
    flags_xruns: bool = False

    @property
    def true_rate_hz(self) -> float:
        """Returns the rate at which the card really runs, with its drift."""
        return self.rate_hz * (1 + 1e-6 * self.ppm)

    def times_s(self, frames: NDArray[np.int64]) -> Signal:
        """Returns the true time at which the card plays each of these frames."""
        times_s = self.start_s + frames / self.true_rate_hz
        return np.where(times_s < self.stall_at_s, times_s, times_s + self.stall_s)

    def packed(self) -> bytes:
        """Returns the card as the bytes of the C struct `card`."""
        times = [self.true_rate_hz, self.start_s, self.jitter_s, self.stall_at_s, self.stall_s]
        counts = [self.period, self.burst, self.flags_xruns]
        return np.array(times, np.float64).tobytes() + np.array(counts, np.int64).tobytes()


# Rate and period of the main card and of the second.
PAIRS = [
    ((48_000, 64), (48_000, 64)),
    ((48_000, 128), (44_100, 512)),
    ((44_100, 256), (48_000, 480)),
    ((96_000, 1024), (48_000, 128)),
    ((48_000, 1024), (16_000, 341)),
]


@functools.cache
def simulator() -> ctypes.CDLL:
    """Compiles and loads two_cards.c, once."""
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("two_cards.c"), f"{folder}/two_cards.so"
        subprocess.run(["cc", "-shared", "-fPIC", "-O2", source, "-o", library], check=True)
        return ctypes.CDLL(library)


def tones(main: Card, *frequencies_hz: int) -> Signal:
    """Returns one second of these tones together, at the main card's rate, peaking at 0.8 at
    most."""
    phases = 2 * np.pi * np.outer(frequencies_hz, np.arange(main.rate_hz) / main.rate_hz)
    return np.asarray(0.8 * np.sin(phases).mean(axis=0), np.float32)


def simulate(
    main: Card, second: Card, loop: Signal, seconds: float, keep_every: int = 1
) -> tuple[Signal, Any]:
    """Simulates the shaker link between two sound cards, while the main card repeats the signal
    `loop`.

    Returns every `keep_every`th sample that the second card plays, and the link's status.
    """
    memory, clock = Memory(), ctypes.cast(simulator().clock_ns, ctypes.c_void_p).value
    link = memory.zeros(lib.treadle_shaker_link_bytes(), "treadle_shaker_link *")
    setup = {"main_rate_hz": main.rate_hz, "rate_hz": second.rate_hz, "channels": 1}
    clock_ns = ffi.cast("uint64_t (*)(void)", clock)
    sink = lib.treadle_shaker_link_init(
        link, memory.new("treadle_shaker_link_setup *", {**setup, "clock_ns": clock_ns})
    )
    callback = ffi.addressof(lib, "treadle_shaker_link_callback")
    wrapped = np.resize(loop, len(loop) + main.period).astype(np.float32)
    kept = np.zeros(int(seconds * second.rate_hz / keep_every), np.float32)
    simulator().run(
        main.packed(),
        second.packed(),
        *(
            ctypes.c_void_p(int(ffi.cast("uintptr_t", pointer)))
            for pointer in (link, sink.begin_period, sink.write, callback)
        ),
        wrapped.ctypes,
        ctypes.c_int64(len(loop)),
        kept.ctypes,
        *map(ctypes.c_int64, (len(kept), keep_every)),
    )
    status = ffi.new("treadle_shaker_link_status *")
    lib.treadle_shaker_link_read_status(link, status)
    return kept, status


def delays_s(main: Card, second: Card, kept: Signal, from_s: float = 0.4) -> Signal:
    """Returns the delay from the main sound card to the second, for each cycle of a 5 Hz test tone.

    `kept` is the second card's decimated output. The delay comes from its phase against the true
    time.
    """
    times_s = second.times_s(KEEP_EVERY * np.arange(len(kept)))
    main_s = times_s - main.start_s - main.stall_s * (times_s >= main.stall_at_s)
    phases = 2 * np.pi * SLOW_HZ * main_s * main.true_rate_hz / main.rate_hz
    first, size = np.searchsorted(times_s, from_s), round(second.rate_hz / KEEP_EVERY / SLOW_HZ)
    last = len(kept) - (len(kept) - first) % size
    sine, cosine, heard = (
        part[first:last].reshape(-1, size) for part in (np.sin(phases), np.cos(phases), kept)
    )
    # Least squares, since a window is not exactly a cycle.
    ss, cc, sc = (sine * sine).sum(1), (cosine * cosine).sum(1), (sine * cosine).sum(1)
    hs, hc = (heard * sine).sum(1), (heard * cosine).sum(1)
    lag = np.arctan2(hs * sc - hc * ss, hs * cc - hc * sc) % (2 * np.pi)
    return np.asarray(lag / (2 * np.pi * SLOW_HZ))


def distortion_db(main: Card, second: Card) -> float:
    """Returns the distortion and noise on a 190 Hz tone that has played through the second sound
    card for half a minute.

    That is the power more than 3 Hz from the tone, in dB relative to the tone.
    """
    from scipy.signal import periodogram

    heard = simulate(main, second, tones(main, FAST_HZ), 34)[0][-4 * second.rate_hz :]
    hz, power = periodogram(heard.astype(np.float64), second.rate_hz, ("kaiser", 22), detrend=False)
    near = np.abs(hz - FAST_HZ) <= 3
    return float(10 * np.log10(power[~near].sum() / power[near].sum()))
