"""What each soundscape costs, and how even a loop's seam is: `python -m benchmarks.soundscapes`.

The cost is that of the whole engine with the scene, at 48 kHz in blocks of 64 frames.
"""

import functools
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.timing import RATE_HZ, Runner, best_of, engine_cpu_s, processor
from treadle import Patch, render
from treadle.engine.native import Samples
from treadle.plugins.soundscape import Soundscape
from treadle.plugins.soundscape.loudness import loudness_lufs
from treadle.plugins.soundscape.node import scenes

SECONDS = 60


def patch_of(scene: str | Path, gain_db: float = 0) -> Patch:
    patch = Patch()
    patch.headphones(Soundscape(scene, gain_db=gain_db))
    return patch


def playing_percent(scene: str | Path) -> float:
    return 100 * engine_cpu_s(patch_of(scene), SECONDS) / SECONDS


def asleep_percent() -> float:
    return 100 * Runner(patch_of("forest", -120)).run(SECONDS * RATE_HZ)[0] / SECONDS


def preparing_ms(scene: str | Path) -> float:
    started_s = time.thread_time()
    Runner(patch_of(scene))
    return 1e3 * (time.thread_time() - started_s)


def write_faded_noise(path: Path, seconds: float, fade_s: float) -> None:
    time_s = np.arange(round(seconds * 44_100)) / 44_100
    fade = np.clip(np.minimum(time_s, seconds - time_s) / max(fade_s, 1e-9), 0, 1)
    noise = np.random.default_rng(0).normal(0, 0.1, (len(time_s), 2))
    soundfile.write(path, noise * fade[:, None], 44_100)


def unevenness_db(samples: Samples, rate_hz: int = RATE_HZ) -> float:
    """The furthest that any 100 ms strays from the median level, after the fade-in."""
    windows = samples[rate_hz:].reshape(-1, 2 * rate_hz // 10)
    levels_db = 20 * np.log10(windows.std(axis=1) + 1e-12)
    return float(np.abs(levels_db - np.median(levels_db)).max())


def print_costs(recording: Path) -> None:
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
    print("\n10 s of noise, looped: dB by which any 100 ms strays from the median")
    for name, fade_s in {"plain.wav": 0, "faded.wav": 2, "plain.mp3": 0, "faded.mp3": 2}.items():
        write_faded_noise(folder / name, 10, fade_s)
        looped = render(patch_of(folder / name), seconds=30).headphones
        end_to_end = np.tile(soundfile.read(folder / name, 441_000, dtype="float32")[0], (3, 1))
        plainly_db = unevenness_db(end_to_end, 44_100)
        print(f"{name:12}{unevenness_db(looped):6.2f}   end to end {plainly_db:6.2f}")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_faded_noise(Path(folder, "minute.wav"), 60, 0)
        print_costs(Path(folder, "minute.wav"))
        print_seams(Path(folder))


if __name__ == "__main__":
    main()
