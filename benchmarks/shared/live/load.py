"""Puts a playing engine under load, and measures its memory."""

import gc
import resource
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import butter, sosfilt

from benchmarks.shared.timing import RATE_HZ
from treadle import Engine, Patch
from treadle.plugins import FilePlayer, ModalBank, Modes

TONE_HZ, MODE_COUNT = 200, 64


def resident_mb() -> float:
    """Returns this process's resident memory in MB. It works on Linux only."""
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 2**20


def play_for(engine: Engine, seconds: float) -> None:
    """Waits until the engine has played `seconds` more by its own clock, which a busy machine
    slows."""
    until_s = engine.time_s + seconds
    while engine.time_s < until_s:
        engine.wait(0.001)


def some_modes(rng: np.random.Generator) -> Modes:
    """Returns 64 random, short modes between 150 and 300 Hz."""
    return Modes(rng.uniform(150, 300, MODE_COUNT), 0.02, 0.005 / MODE_COUNT)


def ringing_tone(tone: Path, rng: np.random.Generator) -> tuple[Patch, ModalBank]:
    """Returns a patch that loops the file `tone` through a random modal bank, and that bank."""
    patch = Patch()
    bank = ModalBank(FilePlayer(tone, loop=True), some_modes(rng), name="bank")
    patch.headphones(bank)
    return patch, bank


def swaps(count: int, crossfade_s: float = 0.005) -> dict[str, float]:
    """Swaps the playing patch and its modes `count` times on JACK, and returns measurements of
    clicks, dropouts and memory growth.

    The sound is all below 300 Hz, so whatever is above 4 kHz is a click.
    """
    rng, marks = np.random.default_rng(0), []
    with tempfile.TemporaryDirectory() as folder:
        tone, take = Path(folder, "tone.wav"), Path(folder, "take.wav")
        phases = 2 * np.pi * TONE_HZ * np.arange(RATE_HZ // 4) / RATE_HZ
        soundfile.write(tone, 0.5 * np.sin(phases), RATE_HZ, "FLOAT")
        with Engine(ringing_tone(tone, rng)[0], backend="jack", record=take) as engine:
            play_for(engine, 0.2)
            began_s, logged_before = engine.time_s, len(engine.status().messages)
            for number in range(1, count + 1):
                patch, bank = ringing_tone(tone, rng)
                engine.swap(patch, crossfade_s=crossfade_s)
                play_for(engine, 0.005)  # or a swap would be replaced before it was heard
                bank.modes = some_modes(rng)
                play_for(engine, 0.005)
                if number in (count // 5, count):
                    marks.append((resident_mb(), len(gc.get_objects())))
            ended_s, status = engine.time_s, engine.status()
        left = soundfile.read(take)[0][:, 0]
    heard = slice(round(began_s * RATE_HZ), round(ended_s * RATE_HZ))
    clicks = sosfilt(butter(4, 4000, "high", fs=RATE_HZ, output="sos"), left)[heard]
    peak = np.abs(left[heard]).max()
    peaks = np.abs(left[heard][: len(clicks) // 480 * 480]).reshape(-1, 480).max(axis=1)
    return {
        "seconds": ended_s - began_s,
        "peak_db": 20 * np.log10(peak),
        "quietest_10_ms_db": 20 * np.log10(peaks.min() / peak + 1e-12),
        "click_db": 20 * np.log10(np.abs(clicks).max() / peak),
        "grown_mb": marks[1][0] - marks[0][0],
        "grown_objects": marks[1][1] - marks[0][1],
        "messages": len(status.messages) - logged_before,
    }
