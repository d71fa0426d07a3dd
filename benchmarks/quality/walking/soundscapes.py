"""Measures what each soundscape costs, and how even a loop's seam is.

python -m benchmarks.quality.walking.soundscapes

The cost is that of the whole engine with the scene, at 48 kHz in blocks of 64 frames.
"""

import functools
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.shared.timing import RATE_HZ, Runner, best_of, engine_cpu_s, processor
from benchmarks.shared.walking.soundscapes import patch_of, unevenness_db, write_faded_noise
from treadle import render
from treadle.plugins.soundscape.loudness import loudness_lufs
from treadle.plugins.soundscape.node import scenes

SECONDS = 60


def playing_percent(scene: str | Path) -> float:
    """Returns the percentage of a core that the engine takes to play a scene."""
    return 100 * engine_cpu_s(patch_of(scene), SECONDS) / SECONDS


def asleep_percent() -> float:
    """Returns the percentage of a core that the engine takes with a muted scene."""
    return 100 * Runner(patch_of("forest", -120)).run(SECONDS * RATE_HZ)[0] / SECONDS


def preparing_ms(scene: str | Path) -> float:
    """Returns the CPU time that it takes to load a scene into the engine."""
    started_s = time.thread_time()
    Runner(patch_of(scene))
    return 1e3 * (time.thread_time() - started_s)


def print_costs(recording: Path) -> None:
    """Prints the cost, loading time, loudness and peak of each scene and of a looped recording."""
    cases: dict[str, str | Path] = {scene: scene for scene in scenes()} | {"60 s file": recording}
    jobs = {name: functools.partial(playing_percent, scene) for name, scene in cases.items()}
    percents = best_of({**jobs, "asleep": asleep_percent})
    times_ms = best_of({name: functools.partial(preparing_ms, s) for name, s in cases.items()})
    print(f"{processor()}\n{'':12}% of a core   ms to prepare    LUFS   peak dBFS")
    for name, scene in cases.items():
        sound = render(patch_of(scene), seconds=5 * SECONDS).headphones
        levels = f"{loudness_lufs(sound, RATE_HZ):8.1f}{20 * np.log10(np.abs(sound).max()):12.1f}"
        print(f"{name:12}{percents[name]:11.2f}{times_ms[name]:16.1f}{levels}")
    print(f"{'asleep':12}{percents['asleep']:11.2f}")


def print_seams(folder: Path) -> None:
    """Prints how far the level of noise varies when Soundscape loops it, and when the same file is
    simply repeated end to end."""
    print("\n10 s of noise, looped: dB by which any 100 ms strays from the median")
    for name, fade_s in {"plain.wav": 0, "faded.wav": 2, "plain.mp3": 0, "faded.mp3": 2}.items():
        write_faded_noise(folder / name, 10, fade_s)
        looped = render(patch_of(folder / name), seconds=30).headphones
        end_to_end = np.tile(soundfile.read(folder / name, 441_000, dtype="float32")[0], (3, 1))
        plainly_db = unevenness_db(end_to_end, 44_100)
        print(f"{name:12}{unevenness_db(looped):6.2f}   end to end {plainly_db:6.2f}")


def main() -> None:
    """Prints each soundscape's CPU cost, and then the level variation of looped recordings."""
    with tempfile.TemporaryDirectory() as folder:
        write_faded_noise(Path(folder, "minute.wav"), 60, 0)
        print_costs(Path(folder, "minute.wav"))
        print_seams(Path(folder))


if __name__ == "__main__":
    main()
