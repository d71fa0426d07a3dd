"""What the commands that train a model share."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from treadle.cli.shared import terminal
from treadle.engine.errors import TreadleError, checked_integer, checked_number
from treadle.engine.files.atomic_write import replacing
from treadle.studio.shared.training import Interrupted, Schedule

ModelOutOption = Annotated[Path, typer.Option("-o", "--out", help="The .model file to write.")]
ModelOption = Annotated[Path | None, typer.Option(help="A model from `train`, not the built-in.")]
StepsOption = Annotated[int, typer.Option(help="Steps in all, with those of earlier runs.")]
ResumeOption = Annotated[bool, typer.Option("--resume", help="Go on from OUT.checkpoint.")]
TrainingSeedOption = Annotated[int, typer.Option(help="The same seed gives the same model.")]
CreditOption = Annotated[str, typer.Option(help="Author and licence of the data, to keep.")]
ThreadsOption = Annotated[int, typer.Option(help="Processor cores to use.")]


@contextmanager
def scheduled(
    out: Path,
    *,
    steps: int = 1,
    minutes: float | None = None,
    resume: bool = False,
    seed: int = 0,
    threads: int = 1,
) -> Iterator[tuple[Schedule, Path]]:
    """Gives the file to save to, which then becomes `out`. Ctrl-C leaves only a checkpoint."""
    if out.suffix != ".model":
        raise TreadleError(f"a model's name ends in .model: try {out.parent / out.stem}.model.")
    checkpoint = out.with_name(f"{out.name}.checkpoint")
    if resume and not checkpoint.exists():
        raise TreadleError(f"there is no {checkpoint} to go on from: leave out --resume.")
    if checkpoint.exists() and not resume:
        raise TreadleError(f"{checkpoint} holds earlier training: add --resume, or delete it.")
    limit = math.inf if minutes is None else checked_number("--minutes", minutes, 0.001, 1e6)
    schedule = Schedule(
        steps=checked_integer("--steps", steps, 1, 10**9),
        minutes=limit,
        seed=checked_integer("--seed", seed, 0, 2**63 - 1),
        threads=checked_integer("--threads", threads, 1, 1024),
        checkpoint=checkpoint,
        resume=resume,
        progress=progress_lines(),
        stop=threading.Event(),
    )

    def interrupt() -> None:
        if schedule.stop.is_set():  # asked twice
            terminal.exit_interrupted()
        schedule.stop.set()

    try:
        # Entered first, so that a name that cannot be written is refused before the work.
        with terminal.on_interrupt(interrupt), replacing(out) as scratch:
            yield schedule, scratch
    except Interrupted as reason:
        terminal.remark(str(reason))
        raise typer.Exit(terminal.INTERRUPTED_EXIT_CODE) from None


def progress_lines() -> Callable[[float, Mapping[str, float]], None]:
    """Lines that stay, since the course of the losses is worth reading."""
    next_s = time.monotonic() + terminal.PROGRESS_AFTER_S

    def show(share: float, losses: Mapping[str, float]) -> None:
        nonlocal next_s
        if time.monotonic() >= next_s:
            next_s = time.monotonic() + terminal.LOGGED_PROGRESS_EVERY_S
            figures = "".join(f"  {name} {value:.3f}" for name, value in losses.items())
            stage = "Training" if losses else "Reading"
            terminal.remark(f"{stage} {min(share, 1):4.0%}{figures}")

    return show
