"""Measures a playing engine under swaps, recording and floods of OSC.

python -m benchmarks.reliability.live_load

It starts a JACK server of its own on the dummy driver, and sends to 127.0.0.1 only.
"""

import dataclasses
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.shared.live.jack_server import own_server
from benchmarks.shared.live.load import (
    play_for,
    resident_mb,
    swaps,
)
from benchmarks.shared.live.osc import bundle, message
from benchmarks.shared.paths import ROOT
from benchmarks.shared.timing import RATE_HZ, processor
from treadle import ControlRecorder, Engine, OscServer, Patch, render
from treadle.plugins import Noise

FLOOD_PER_S = 10_000
FLOODS = {
    "nothing": None,
    "parameters": lambda n: message("/bank/pitch_semitones", n % 100 / 100),
    "unknown addresses": lambda n: message(f"/nowhere/{n}", 1.0),
    "malformed": lambda n: message("/bank/gain_db", 1.0)[:-3],
    "an hour ahead": lambda n: bundle(time.time() + 3600, message("/bank/decay_scale", 2.0)),
}
# The program that sends a flood. Its empty line says that it has finished importing.
FLOODER = """
from benchmarks.reliability.live_load import send_flood
print(flush=True)
send_flood({!r}, {}, {})
"""


def send_flood(kind: str, port: int, seconds: float) -> None:
    """Sends 10,000 OSC packets a second of one kind to a port on 127.0.0.1."""
    make, began_s = FLOODS[kind], time.monotonic()
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for number in range(round(FLOOD_PER_S * seconds)):
            if number % 10 == 0:
                time.sleep(max(began_s + number / FLOOD_PER_S - time.monotonic(), 0))
            if make:
                sender.sendto(make(number), ("127.0.0.1", port))


def flood(kind: str, seconds: float) -> dict[str, float]:
    """Returns the engine's delay, losses, memory growth and CPU use while another process floods
    it. The delay is that of 50 probe messages a second, on the engine's clock."""
    with (
        Engine("resonator", backend="jack") as engine,
        OscServer(engine, 0) as server,
        socket.socket(type=socket.SOCK_DGRAM) as sender,
    ):
        subscription, sent_s, delays_ms, sizes_mb = engine.follow(), [], [], []
        command = [sys.executable, "-c", FLOODER.format(kind, server.port, seconds)]
        with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as flooder:
            assert flooder.stdout
            flooder.stdout.readline()
            began_s, began_cpu_s = time.monotonic(), time.process_time()
            while time.monotonic() < began_s + seconds + 0.5:
                if time.monotonic() < began_s + seconds:
                    probe = message("/bank/gain_db", -len(sent_s) / 100)
                    sent_s.append(engine.time_s)
                    sender.sendto(probe, ("127.0.0.1", server.port))
                    sizes_mb.append(resident_mb())
                time.sleep(0.02)
                for change in subscription.take_changes():
                    if change.name == "bank.gain_db":
                        delays_ms.append(1e3 * (change.time_s - sent_s[round(-100 * change.value)]))
        counts = dataclasses.asdict(server.counts())
    return {
        "probes_lost": len(sent_s) - len(delays_ms),
        "mean_delay_ms": np.mean(delays_ms),
        "worst_delay_ms": max(delays_ms),
        "grown_mb": sizes_mb[-1] - sizes_mb[len(sizes_mb) // 5],
        "percent_of_a_core": 100 * (time.process_time() - began_cpu_s) / seconds,
        **{name: counts[name] for name in ("received", "malformed", "waiting", "overflowed")},
    }


def replay(count: int) -> dict[str, float]:
    """Records `count` live level changes to a control file, renders that file offline, and compares
    the two outputs.

    Returns how many changes fell on a different sample, and the worst offset in frames.
    """
    rng = np.random.default_rng(0)

    def hiss(patch: Patch) -> None:
        patch.headphones(Noise(name="hiss"))

    with tempfile.TemporaryDirectory() as folder:
        take, control = Path(folder, "take.wav"), Path(folder, "take.csv")
        with Engine(hiss, backend="jack", record=take) as engine, ControlRecorder(engine, control):
            play_for(engine, 0.2)
            for number in range(count):
                engine.set("hiss.level_db", -20 - 10 * (number % 2 == 0), ramp_s=0)
                play_for(engine, 0.01)
                time.sleep(rng.uniform(0, 0.005))
            ended_s = engine.time_s
        again = render(hiss, control=control, seconds=ended_s).headphones[RATE_HZ // 10 :, 0]
        live = soundfile.read(take, dtype="float32")[0][RATE_HZ // 10 :, 0][: len(again)]
    edges = np.flatnonzero(np.diff(live != again, prepend=False, append=False))
    lengths = edges[1::2] - edges[::2]
    return {"not_on_their_sample": len(lengths), "worst_frames": max(lengths, default=0)}


def show(title: str, figures: dict[str, float]) -> None:
    """Prints a title and its named figures on one line."""
    print(f"{title}: " + ", ".join(f"{name} {round(x, 2):g}" for name, x in figures.items()))


def main() -> None:
    """Prints the figures for swaps, for replay and for each kind of flood."""
    print(f"{processor()}; growth is from a fifth of the way to the end")
    with own_server("treadle-benchmark", inputs=0):
        show("1,000 swaps and 1,000 sets of modes", swaps(1000))
        show("50 swaps with no crossfade", swaps(50, crossfade_s=0))
        show("1,000 recorded changes", replay(1000))
        for kind in FLOODS:
            show(f"10,000 a second of {kind}", flood(kind, 5))


if __name__ == "__main__":
    main()
