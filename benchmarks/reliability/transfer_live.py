"""Measures the CPU time and latency of the `transfer` patch through JACK, on Linux only.

python -m benchmarks.reliability.transfer_live [MATERIAL]

It starts a JACK server of its own on the dummy driver.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.shared.live.jack_server import PERIOD_FRAMES, finish, own_server
from benchmarks.shared.live.processes import children_of
from benchmarks.shared.timing import RATE_HZ, processor

SECONDS, KNOCK_GAP_FRAMES = 10, 24_100


def cpu_s(pid: int) -> float:
    """Returns the CPU seconds that a process has used so far."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def main() -> None:
    """Feeds the patch ten seconds of knocks, and prints its cost and its latency."""
    material = sys.argv[1] if sys.argv[1:] else "metal"  # it has the most modes
    # The hiss keeps the model awake throughout.
    places = np.arange(SECONDS * RATE_HZ)
    envelope = 0.1 * np.exp(-(places % KNOCK_GAP_FRAMES) / 60) + 1e-5
    feed = envelope[:, None] * np.random.default_rng(0).normal(size=(len(places), 4))
    with own_server("treadle-transfer") as server:
        process, _ = server.play("transfer", "--set", f"material={material}")
        (worker,) = children_of(process.pid)
        with tempfile.TemporaryDirectory() as folder:
            server.exchange(Path(folder), feed[: RATE_HZ // 2])
            before, began_s = np.array([cpu_s(process.pid), cpu_s(worker)]), time.monotonic()
            _, heard = server.exchange(Path(folder), feed)
        spent = np.array([cpu_s(process.pid), cpu_s(worker)]) - before
        elapsed_s, counts = time.monotonic() - began_s, finish(process)
    knocks = np.abs(heard[: len(heard) // KNOCK_GAP_FRAMES * KNOCK_GAP_FRAMES, 0])
    knocks = knocks.reshape(-1, KNOCK_GAP_FRAMES)[1:]
    late_ms = np.argmax(knocks > 0.1 * knocks.max(axis=1, keepdims=True), axis=1) * 1000 / RATE_HZ
    print(f"{processor()}; {RATE_HZ} Hz, {PERIOD_FRAMES} frames, four microphones, {material}")
    # The worker may sleep while nothing is fed, so all its time is laid on the seconds of sound.
    print(f"model process: {spent[1] / SECONDS:.1%} of a core")
    print(f"engine and `treadle play`: {spent[0] / elapsed_s:.1%} of a core")
    print(f"latency declared: {1000 * counts['latency_frames'] / RATE_HZ:.1f} ms")
    print(f"latency of {len(late_ms)} knocks: {late_ms.min():.1f} to {late_ms.max():.1f} ms")
    print(f"messages: {counts['messages']}")


if __name__ == "__main__":
    main()
