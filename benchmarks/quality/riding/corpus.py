"""Measures the Concatenator's sound and speed, and the building of a corpus.

python -m benchmarks.quality.riding.corpus [sound|speed|build]
"""

import functools
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.shared.recordings import audio_files, load, required_data
from benchmarks.shared.riding.corpus import played
from benchmarks.shared.riding.texture import Audio, band_errors_db, envelope_peak, join_step_db
from benchmarks.shared.timing import BLOCK_FRAMES, RATE_HZ, Runner, best_of, engine_cpu_s, processor
from treadle import Patch
from treadle.engine.native import Memory, ffi, lib
from treadle.plugins import Concatenator, Noise
from treadle.plugins.concatenator.corpus import Units, units_in
from treadle.plugins.concatenator.unit_map import unit_map
from treadle.studio.corpus import build_corpus, corpus_from_sounds

MEASURED_BUILD = """
import json, re, sys, time
import scipy.signal, soxr
from treadle.plugins import Corpus
from treadle.studio.corpus import build_corpus
peak = lambda: int(re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1]) / 1024
before_mb, started_s = peak(), time.process_time()
build_corpus(sys.argv[1]).save(sys.argv[2])
built_s, built_mb = time.process_time(), peak()
Corpus.load(sys.argv[2])
print(json.dumps([built_s - started_s, built_mb - before_mb, time.process_time() - built_s]))
"""


def print_texture(label: str, sound: Audio, errors_db: Audio) -> None:
    """Prints a line with the most prominent peak in a sound's envelope spectrum, and the range of
    its band level errors."""
    peak_db, peak_hz = envelope_peak(sound)
    print(
        f"  {label:26}envelope peak {peak_db:4.1f} dB at {peak_hz:5.1f} Hz, "
        f"bands {errors_db.min():+.1f} to {errors_db.max():+.1f} dB"
    )


def sound_figures() -> None:
    """Prints, for the Concatenator on each recorded road surface, how periodic the sound's envelope
    is and how far its spectrum is from the recording's.

    It also prints the spectral change at the joins between units.
    """
    corpus = build_corpus(required_data("rolling") / "rolling")
    for surface in corpus.surfaces:
        source = np.concatenate([load(path) for path in audio_files(f"rolling/{surface}/**/*")])
        play = functools.partial(played, corpus, surface=surface)
        print(f"{surface}, five minutes")
        for label, sound in (
            ("headphones", lambda play=play: play(300)),
            ("with the target at rest", lambda play=play: play(300, wander=False)),
            ("with no jitter", lambda play=play: play(300, jitter=0)),
            ("the source in a loop", lambda source=source: np.resize(source, (300 * RATE_HZ, 2))),
        ):
            print_texture(label, made := sound(), band_errors_db(made, source))
        felt, vibration = play(300, "contact"), units_in(corpus)[surface]["contact"].sound()
        print_texture("shaker", felt, band_errors_db(felt, vibration, 25, 200))
        print(f"  step at a join: {join_step_db(source):.2f} dB in the source")
        for smoothing, join_cost in ((0, 0), (0.7, 0), (1, 0), (0, 2), (0.7, 2)):
            step_db = join_step_db(play(60, jitter=0, smoothing=smoothing, join_cost=join_cost))
            print(f"    smoothing {smoothing:3}, join_cost {join_cost}: {step_db:.2f} dB")


def selection_s(count: int, k: int) -> float:
    """Returns the CPU seconds to find the `k` nearest of `count` corpus units to a random target.

    Eight units are excluded, as recently played ones are. The time includes the call from Python.
    """
    random, memory = np.random.default_rng(0), Memory()
    values = random.lognormal(size=(count, 9)).astype(np.float32)
    units = Units(np.zeros((count, 8, 1), np.int16), np.ones(count, np.float32), values)
    layout = memory.new("unit_map *", unit_map(units, ("spread", "kurtosis"), RATE_HZ, memory))
    resting, found = ffi.new("int32_t[]", list(range(8))), ffi.new("int32_t[]", k)
    targets = random.random((20_000, 2)).tolist()
    started_s = time.thread_time()
    for x, y in targets:
        lib.unit_map_nearest(layout, x, y, k, resting, 8, found)
    return (time.thread_time() - started_s) / len(targets)


def speed_figures() -> None:
    """Prints the cost of selecting units, and that of the Concatenator in each way of playing."""
    for count, k in ((10_000, 16), (100_000, 1), (100_000, 16), (100_000, 64), (1_000_000, 16)):
        best_s = min(selection_s(count, k) for _ in range(3))
        print(f"selection among {count:9,} units, k = {k:2}: {1e6 * best_s:5.2f} µs")
    noises = np.random.default_rng(0).normal(0, 0.05, (2, 30 * RATE_HZ, 2))
    corpus = corpus_from_sounds({"a": noises[0], "b": noises[1]})

    def patch_of(kind: str) -> Patch:
        patch, noise = Patch(), Noise()
        patch.headphones(noise)
        if kind != "without":
            follow = noise[0] if kind == "following" else None
            blend = 0.5 if kind == "blending" else 0
            level = 0 if kind == "asleep" else 1
            node = Concatenator(corpus, follow=follow, blend_surface="b", blend=blend, level=level)
            patch.headphones(node)
        return patch

    kinds = ("without", "playing", "blending", "following", "asleep")
    costs = best_of({kind: functools.partial(engine_cpu_s, patch_of(kind), 20) for kind in kinds})
    for kind in kinds[1:]:
        runner = Runner(patch_of(kind))
        block_s = np.quantile([runner.run(BLOCK_FRAMES)[0] for _ in range(5000)], 0.99)
        print(
            f"Concatenator, {kind:10}{100 * (costs[kind] - costs['without']) / 20:5.2f}% of a "
            f"core; 99% of blocks take under {1e6 * block_s:.0f} µs"
        )


def build_figures() -> None:
    """Prints the time and memory that building and loading a corpus take.

    The input is 44.1 kHz stereo with no contact recording, so that every stage is at work.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name, "recordings")
        (folder / "road").mkdir(parents=True)
        minute = np.random.default_rng(0).normal(0, 0.1, (60 * 44_100, 2))
        soundfile.write(Path(name, "minute.wav"), minute, 44_100)
        for minutes in (6, 60):
            for index in range(minutes):
                if not (link := folder / "road" / f"{index}.wav").exists():
                    link.symlink_to(Path(name, "minute.wav"))
            out = Path(name, "road.corpus")
            command = [sys.executable, "-c", MEASURED_BUILD, str(folder), str(out)]
            build_s, memory_mb, load_s = json.loads(subprocess.check_output(command))
            print(
                f"{minutes} minutes: built in {build_s:.1f} s ({60 * minutes / build_s:.0f} x real "
                f"time) and {memory_mb:.0f} MB; {out.stat().st_size / 2**20:.0f} MB on disk, "
                f"loaded in {load_s:.2f} s"
            )


def main() -> None:
    """Runs the parts that the command line names, or all of them."""
    parts = {"sound": sound_figures, "speed": speed_figures, "build": build_figures}
    print(processor())
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
