"""Measures the recognition of materials in photos, and the generation of impact sounds (hits) for
those materials.

python -m benchmarks.quality.materials [WHAT]...

WHAT is timing, photos, hits, or a .png to draw of the hits. All but timing need TREADLE_DATA.
"""

import io
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.shared.recordings import required_data
from benchmarks.shared.timing import (
    RATE_HZ,
    Runner,
    best_of,
    command_cpu_s,
    processor,
    require_sound,
)
from treadle import Patch
from treadle.plugins import MaterialHits, Walker
from treadle.plugins.material_hits import generator, recogniser
from treadle.plugins.material_hits.photo import read_photo


def cpu_s(work: Callable[[], object]) -> Callable[[], float]:
    """Returns a function that calls `work`, and returns the CPU seconds that it took."""

    def timed() -> float:
        started_s = time.thread_time()
        work()
        return time.thread_time() - started_s

    return timed


def made_up_photo(size: tuple[int, int]) -> bytes:
    """Returns a JPEG of patches of colour under fine grain, which is as large as a camera's."""
    random = np.random.default_rng(0)
    patches = Image.fromarray(random.integers(30, 220, (6, 8, 3), np.uint8)).resize(size)
    file = io.BytesIO()
    grain = random.integers(0, 16, (*size[::-1], 1), np.uint8)
    Image.fromarray(np.asarray(patches) + grain).save(file, "JPEG", quality=90)
    return file.getvalue()


def report_timing(folder: Path) -> None:
    """Prints the CPU time of classifying photos and of generating hits, and the sizes of the
    models."""
    photo_recogniser, hit_generator = recogniser.Recogniser(), generator.HitGenerator()
    small, large = folder / "small.jpg", folder / "large.jpg"
    small.write_bytes(made_up_photo((640, 480)))
    large.write_bytes(made_up_photo((4000, 3000)))
    patch = Patch()
    patch.headphones(MaterialHits(Walker(steps_per_minute=240)))
    runner = Runner(patch)

    def playing_s() -> float:
        spent_s, output = runner.run(RATE_HZ)
        require_sound("MaterialHits", output[:, 0])
        return spent_s

    command = [sys.executable, "-m", "treadle", "material"]
    jobs = {
        "a photo of 640 x 480, read and split and named": cpu_s(
            lambda: photo_recogniser.guess(read_photo(small))
        ),
        "one of 12 megapixels": cpu_s(lambda: photo_recogniser.guess(read_photo(large))),
        "a hit at 48 kHz": cpu_s(
            lambda: hit_generator.hit(hit_generator.fractions("glass"), 0, rate_hz=RATE_HZ)
        ),
        "filling the pools of a node": cpu_s(lambda: Runner(patch)),
        "a second of the whole engine, at 4 hits a second": playing_s,
        "the command `guess`": lambda: command_cpu_s([*command, "guess", str(small)]),
        "the command `hit`": lambda: command_cpu_s(
            [*command, "hit", "wood", "-o", f"{folder}/h.wav"]
        ),
    }
    print(f"CPU time on {processor()}")
    for name, seconds in best_of(jobs, 3).items():
        print(f"  {name:52}{1000 * seconds:8.1f} ms")
    for path in (recogniser.BUILT_IN, generator.BUILT_IN):
        print(f"  {path.name:52}{path.stat().st_size / 1e6:8.1f} MB")


def main() -> None:
    """Runs each part that the command line names."""
    asked = sys.argv[1:] or ["timing", "photos", "hits"]
    for what in asked:
        if what == "timing":
            with tempfile.TemporaryDirectory() as folder:
                report_timing(Path(folder))
        elif what == "photos":
            from benchmarks.quality.materials.photos import report_photos

            report_photos(required_data("images/fmd") / "images/fmd")
        elif what == "hits":
            from benchmarks.quality.materials.hits import report_hits

            report_hits()
        elif what.endswith(".png"):
            from benchmarks.quality.materials.hits import draw_hits

            draw_hits(what)
        else:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()
