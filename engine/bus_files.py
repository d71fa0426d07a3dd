"""Writes the engine's three outputs to a stereo file and a mono one."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from treadle.engine.native import Samples
from treadle.engine.output_files import writing_audio


@contextmanager
def writing_buses(
    headphones: Path | None,
    shaker: Path | None,
    rate_hz: int,
    expected_frames: int = 0,
) -> Iterator[Callable[[Samples], None]]:
    """Gives a function that takes frames of left, right and shaker."""
    with ExitStack() as stack:
        writers = [
            (
                stack.enter_context(writing_audio(path, rate_hz, stop - start, expected_frames)),
                start,
                stop,
            )
            for path, start, stop in ((headphones, 0, 2), (shaker, 2, 3))
            if path
        ]

        def write(frames: Samples) -> None:
            for writer, start, stop in writers:
                writer.write(frames[:, start:stop])

        yield write
