"""Holds the options, checkpoint checks and progress lines of the commands that train a model."""

import functools
import inspect
import math
import threading
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from treadle.cli.shared import terminal
from treadle.engine.errors import TreadleError, checked_integer, checked_number
from treadle.engine.files.atomic_write import replacing

if TYPE_CHECKING:
    from treadle.studio.shared.training import Schedule

ModelOption = Annotated[Path | None, typer.Option(help="A model from `train`, not the built-in.")]
Command = Callable[..., None]


@dataclass(frozen=True, kw_only=True)
class TrainingOptions:
    """Holds the command-line options that the training commands have in common."""

    out: Annotated[Path, typer.Option("-o", "--out", help="The .model file to write.")]
    steps: Annotated[int, typer.Option(help="Training steps, including resumed ones.")] = 1
    minutes: Annotated[float | None, typer.Option(help="Stop after this many minutes.")] = None
    resume: Annotated[bool, typer.Option("--resume", help="Go on from OUT.checkpoint.")] = False
    seed: Annotated[int, typer.Option(help="The same seed gives the same model.")] = 0
    threads: Annotated[int, typer.Option(help="Processor cores to use.")] = 1
    credit: Annotated[str, typer.Option(help="The data's author and licence, to store.")] = ""


def with_training_options(
    default_steps: int = 1, leave_out: Collection[str] = ()
) -> Callable[[Command], Command]:
    """Returns a decorator that gives a command the fields of TrainingOptions as its options.

    The command receives them together, as its argument `training`. Those named in `leave_out`
    are not offered, and keep their defaults.
    """
    shared = {
        name: option.replace(default=default_steps) if name == "steps" else option
        for name, option in inspect.signature(TrainingOptions).parameters.items()
        if name not in leave_out
    }

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            training = TrainingOptions(**{name: arguments.pop(name) for name in shared})
            command(training=training, **arguments)

        # Typer reads a command's options from its signature.
        options: list[inspect.Parameter] = []
        for name, own in inspect.signature(command).parameters.items():
            options += (
                shared.values() if name == "training" else [own.replace(kind=own.KEYWORD_ONLY)]
            )
        run.__dict__["__signature__"] = inspect.Signature(options)
        return run

    return decorate


@contextmanager
def scheduled(options: TrainingOptions) -> Iterator[tuple["Schedule", Path]]:
    """Checks the training options, and yields a Schedule and a temporary path for the model.

    The temporary file replaces `options.out` when the `with` block ends. Ctrl-C leaves only a
    checkpoint.
    """
    from treadle.studio.shared.training import Interrupted, Schedule

    out, minutes, resume = options.out, options.minutes, options.resume
    if out.suffix != ".model":
        raise TreadleError(f"a model's name ends in .model: try {out.parent / out.stem}.model.")
    checkpoint = out.with_name(f"{out.name}.checkpoint")
    if resume and not checkpoint.exists():
        raise TreadleError(f"there is no {checkpoint} to go on from: leave out --resume.")
    if checkpoint.exists() and not resume:
        raise TreadleError(f"{checkpoint} holds earlier training: add --resume, or delete it.")
    limit = math.inf if minutes is None else checked_number("--minutes", minutes, 0.001, 1e6)
    schedule = Schedule(
        steps=checked_integer("--steps", options.steps, 1, 10**9),
        minutes=limit,
        seed=checked_integer("--seed", options.seed, 0, 2**63 - 1),
        threads=checked_integer("--threads", options.threads, 1, 1024),
        checkpoint=checkpoint,
        resume=resume,
        progress=progress_lines(),
        stop=threading.Event(),
    )

    def interrupt() -> None:
        if schedule.stop.is_set():  # a second Ctrl-C does not wait for the checkpoint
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
    """Returns a function that prints the fraction done and the losses every few seconds.

    Each is a new line, since the course of the losses is worth reading.
    """
    next_s = time.monotonic() + terminal.PROGRESS_AFTER_S

    def show(fraction: float, losses: Mapping[str, float]) -> None:
        nonlocal next_s
        if time.monotonic() >= next_s:
            next_s = time.monotonic() + terminal.LOGGED_PROGRESS_EVERY_S
            figures = "".join(f"  {name} {value:.3f}" for name, value in losses.items())
            phase = "Training" if losses else "Reading"
            terminal.remark(f"{phase} {min(fraction, 1):4.0%}{figures}")

    return show
