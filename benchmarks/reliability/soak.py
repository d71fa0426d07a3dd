"""Runs the engine for hours, and exits with 1 if anything drifted, grew or failed.

python -m benchmarks.reliability.soak [--hours 25] [--minutes 20]

Offline, 25 hours pass 2^32 frames. Live, it starts JACK servers of its own on the dummy driver and
sends to 127.0.0.1 only.
"""

import argparse
import functools
import itertools
import os
import shutil
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from subprocess import Popen
from unittest import mock

import numpy as np
import soundfile

from benchmarks.reliability.live_load import show
from benchmarks.shared.live.jack_server import JackServer, own_server, read_until
from benchmarks.shared.live.load import resident_mb
from benchmarks.shared.live.osc import message
from benchmarks.shared.timing import RATE_HZ, processor
from treadle import Engine, OscServer, Patch, PatchWatcher
from treadle.engine.backends.offline import OfflineRun
from treadle.engine.files.control_file import ControlRow
from treadle.engine.graph.graph import Graph
from treadle.engine.runtime.host import Host
from treadle.patches import everything
from treadle.plugins import Footsteps, Gain, Lfo, Mallets, Phrase, Walker

HOUR_FRAMES = 3600 * RATE_HZ
MAX_GROWTH_MB = 16
TICK_S, STEPS_PER_MINUTE, WAVE_HZ = 60.0, 100, 0.125
LOOKED_AT_S, MUTED_AT_S = 20, 15
RELOAD_EVERY_S = 10.0
PEER = (sys.executable, "-m", "benchmarks.reliability.soak_peer")
EXPECTED = ("Reloaded", "Listening to", "MIDI port", "The device gives no input")

soak_server = functools.partial(own_server, inputs=0, synchronous=False)


def clocks() -> Patch:
    """Returns a patch that reveals timing drift, with three independently timed sources.

    The left channel has regular footsteps. The right has a woodblock that is struck once a minute,
    and a slow LFO ramp.
    """
    patch = Patch()
    steps = Footsteps(Walker(steps_per_minute=STEPS_PER_MINUTE, variation=0), surface="wood")
    block = Mallets(Phrase([(1, 72, 100, 0.1)], repeat_s=TICK_S), object="woodblock")
    wave = Gain(Lfo(shape="ramp", rate_hz=WAVE_HZ, high=0.01), name="wave")
    patch.headphones([Gain(steps[0], gain_db=-12), block[0]])
    patch.headphones([Gain(wave, gain_db=-120), wave])
    patch.shaker(steps)
    return patch


def offline(hours: int) -> bool:
    """Renders a test patch offline for `hours`, and tells whether the first seconds of every hour
    match those of the first hour."""
    rows = [
        ControlRow(3600 * hour + MUTED_AT_S + later_s, "wave.gain_db", gain_db, "soak", 0.0)
        for hour in range(hours + 1)
        for later_s, gain_db in ((0, -120), (1, 0))
    ]
    host = Host(RATE_HZ, 0)
    run = OfflineRun(host, Graph(clocks()), None, rows, 3600 * hours + 2 * LOOKED_AT_S, 256)
    window, first = np.zeros((LOOKED_AT_S * RATE_HZ, 3), np.float32), None
    found, sizes_mb, end = [], [], 0
    for chunk in run.chunks():
        start, end = end, end + len(chunk)
        if len(window) <= start % HOUR_FRAMES < end % HOUR_FRAMES:
            continue
        frames = np.arange(start, end)
        inside = frames % HOUR_FRAMES < len(window)
        window[frames[inside] % HOUR_FRAMES] = chunk[inside]
        if (frames % HOUR_FRAMES == len(window) - 1).any():
            first = window.copy() if first is None else first
            found.append(differences(window, first))
            sizes_mb.append(resident_mb())
            print(f"hour {len(found) - 1}", end="\r", file=sys.stderr)
    status = host.status()
    late_frames, wave_error, level_db = np.abs(found).max(axis=0)
    figures = {
        "hours": status.frames / HOUR_FRAMES,
        "frames_over_2^32": status.frames / 2**32,
        "worst_strike_or_command_frames_off": late_frames,
        "worst_ramp_error_frames": wave_error,
        "worst_change_of_the_steps_db": level_db,
        "steps_missing": round(status.time_s / 60 * STEPS_PER_MINUTE) - status.steps,
        "grown_mb": sizes_mb[-1] - sizes_mb[1],
        "messages": len(status.messages),
    }
    show("Offline", figures)
    limits = (np.inf, np.inf, 0, 1, 3, 1, MAX_GROWTH_MB, 0)
    return all(abs(figure) <= limit for figure, limit in zip(figures.values(), limits, strict=True))


def differences(window: np.ndarray, first: np.ndarray) -> tuple[float, float, float]:
    """Returns how the first seconds of an hour's output differ from those of the first hour.

    The three figures are the worst timing error of the woodblock strike and the scheduled mute in
    frames, the LFO ramp's timing error in frames, and the change in the footsteps' level in dB.
    """

    def marks(right: np.ndarray) -> np.ndarray:
        struck = np.argmax(np.abs(np.diff(right[RATE_HZ // 2 : 2 * RATE_HZ])) > 1e-5)
        muted = np.argmax(right[(MUTED_AT_S - 1) * RATE_HZ :] == 0)
        return np.array([struck, muted])

    ramp = slice(9 * RATE_HZ, 14 * RATE_HZ)
    rise_per_frame = 0.01 * WAVE_HZ / RATE_HZ
    return (
        np.abs(marks(window[:, 1]) - marks(first[:, 1])).max(),
        (window[ramp, 1] - first[ramp, 1]).mean() / rise_per_frame,
        20 * np.log10(window[:, 0].std() / first[:, 0].std()),
    )


def keep_the_interpreter_busy(ending: threading.Event) -> None:
    """Computes in Python, competing for the GIL, until `ending` is set."""
    while not ending.is_set():
        sum(number * number for number in range(200_000))


@contextmanager
def empty_client(seconds: float) -> Iterator[Popen[str]]:
    """Yields a JACK client that does nothing but count xruns, as a baseline.

    It runs on a second server, so that it meets the same machine in the same minutes.
    """
    with ExitStack() as running:
        with mock.patch.dict(os.environ):
            server = running.enter_context(soak_server("treadle-soak-empty"))
            client = server.spawn([*PEER, seconds, "empty"])
        yield client


def last_number(peer: Popen[str]) -> int:
    """Waits for a peer to exit, and returns the count that it printed last."""
    return int(peer.communicate()[0].split()[-1])


def live(minutes: float, server: JackServer, folder: Path) -> bool:
    """Plays the `everything` patch on JACK while it receives MIDI and OSC and is reloaded, and
    tells whether it ran with no losses and no memory growth."""
    script, take = folder / "everything.py", folder / "take.wav"
    shutil.copy(everything.__file__, script)
    ending, sizes_mb, reloads = threading.Event(), [], 0
    with (
        Engine(script, backend="jack", record=take) as engine,
        OscServer(engine, 0) as osc,
        PatchWatcher(engine, script),
        empty_client(minutes * 60) as empty,
        socket.socket(type=socket.SOCK_DGRAM) as sender,
    ):
        keyboard = server.spawn([*PEER, minutes * 60, "keyboard"])
        read_until(keyboard.stdout, "playing")
        threading.Thread(target=keep_the_interpreter_busy, args=[ending], daemon=True).start()
        began_s = time.monotonic()
        for count in itertools.count():
            if (now_s := time.monotonic() - began_s) > minutes * 60:
                break
            for address, value in (("/bike/speed_mps", 5), ("/head/yaw_deg", 0)):
                packet = message(address, value + 3 * float(np.sin(now_s)))
                sender.sendto(packet, ("127.0.0.1", osc.port))
            if now_s > (reloads + 1) * RELOAD_EVERY_S:
                reloads += 1
                sizes_mb.append(resident_mb())
                script.write_text(f"{script.read_text()}# {count}\n")
            engine.wait(1 / 60)
        ending.set()
        notes_sent = last_number(keyboard)
        engine.wait(2)
        counts, xruns_alone = osc.counts(), last_number(empty)
    status = engine.status()
    pieces = soundfile.blocks(take, 256, start=RATE_HZ, stop=-RATE_HZ)
    unexpected = [text for text in status.messages if not text.startswith(EXPECTED)]
    fifth = max(len(sizes_mb) // 5, 1)
    faults = {
        "notes_lost": notes_sent - status.notes,
        "osc_lost": 2 * count - counts.applied,
        "frames_unrecorded": status.frames - soundfile.info(take).frames,
        "other_messages": len(unexpected),
        "silent_periods": sum(not piece.any() for piece in pieces),
    }
    figures = {
        "xruns": status.xruns,
        "xruns_of_an_empty_client": xruns_alone,
        "mean_load_percent": 100 * status.mean_load,
        "reloads": reloads,
        "notes": status.notes,
        "osc_applied": counts.applied,
        **faults,
        "grown_mb": np.median(sizes_mb[-fifth:]) - np.median(sizes_mb[fifth : 2 * fifth]),
    }
    show(f"Live for {minutes:g} minutes", figures)
    print(*unexpected, sep="\n")
    return not any(faults.values()) and figures["grown_mb"] < MAX_GROWTH_MB


def main() -> None:
    """Runs the offline and the live soak, and exits with 1 unless both pass."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=25, help="simulated; 0 leaves that out")
    parser.add_argument("--minutes", type=float, default=20, help="live; 0 leaves that out")
    asked = parser.parse_args()
    print(processor())
    passed = offline(asked.hours) if asked.hours else True
    if asked.minutes:
        with soak_server("treadle-soak") as server, tempfile.TemporaryDirectory() as folder:
            passed &= live(asked.minutes, server, Path(folder))
    sys.exit(not passed)


if __name__ == "__main__":
    main()
