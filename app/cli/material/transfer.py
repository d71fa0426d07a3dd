"""Implements `treadle material transfer`, which makes a recording sound like another material."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from treadle.cli.shared import terminal
from treadle.cli.shared.options import SeedOption
from treadle.cli.shared.training import (
    ModelOption,
)
from treadle.engine.backends.offline import OfflineRun
from treadle.engine.errors import TreadleError
from treadle.engine.files.atomic_write import AudioWriter, refuse_overlap, writing_audio
from treadle.engine.graph.patch import Patch
from treadle.rendering import RenderOptions, prepare_run


def transfer(
    audio: Annotated[Path, typer.Argument(help="A recording of steps, knocks or scrapes.")],
    to: Annotated[
        str,
        typer.Option(metavar="MATERIAL", help="The new material; see `treadle plugins transfer`."),
    ],
    out: Annotated[Path, typer.Option("-o", "--out", help="The audio file to write.")],
    seed: SeedOption = 0,
    rate: Annotated[int, typer.Option(help="Sample rate of the output, in Hz.")] = 48_000,
    model: ModelOption = None,
) -> None:
    """Make a recording sound as if it were played on another material."""
    from treadle.patches import transfer as transfer_patch  # its walker is slow to import

    refuse_overlap([out], [audio, model])

    def build(patch: Patch) -> None:
        # These are not passed as settings, where the text "none" would stand for the default.
        transfer_patch.build(patch, to, model)

    run = prepare_run(build, RenderOptions(input=audio, rate_hz=rate, seed=seed))
    with (
        terminal.on_interrupt(terminal.exit_interrupted),
        terminal.progress("Transferring") as show_progress,
        writing_audio(out, rate, 2, run.expected_frames) as writer,
    ):
        write_without_latency(run, writer, show_progress)
    print(f"Wrote {terminal.printable(out)}.")


def write_without_latency(
    run: OfflineRun, writer: AudioWriter, show_progress: Callable[[float], None]
) -> None:
    """Renders the headphones into `writer`, dropping the patch's latency from the start.

    Raises if the model stopped before the end.
    """
    early_frames = run.host.status().latency_frames
    for frames in run.chunks():
        writer.write(np.ascontiguousarray(frames[early_frames:, :2]))
        early_frames = max(early_frames - len(frames), 0)
        show_progress(run.host.frame / max(run.expected_frames, 1))
    if any(message.startswith("Node 'transfer'") for message in run.host.status().messages):
        raise TreadleError("the model stopped before the end, so nothing was written. Try again.")
