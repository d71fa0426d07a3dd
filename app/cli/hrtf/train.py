"""Implements `treadle hrtf train`, which trains a generator of HRTFs on measured sets."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from treadle.cli.shared import options, terminal
from treadle.cli.shared.training import TrainingOptions, scheduled, with_training_options
from treadle.plugins.learned.extras import from_extra

DEFAULT_STEPS = 4000


@contextmanager
def stoppable_progress(label: str, stop: threading.Event) -> Iterator[Callable[[float], None]]:
    """Yields a function that shows the fraction done, and exits the command once `stop` is set."""
    with terminal.progress(label) as show_progress:

        def update(fraction: float) -> None:
            if stop.is_set():
                raise typer.Exit(terminal.INTERRUPTED_EXIT_CODE)
            show_progress(fraction)

        yield update


@with_training_options(default_steps=DEFAULT_STEPS, leave_out=["minutes", "credit"])
def train(
    folder: Annotated[
        Path, typer.Argument(help="A folder with a SOFA file for each person, on any grids.")
    ],
    training: TrainingOptions,
    as_json: options.JsonOption = False,
) -> None:
    """Train a generator of HRTFs on measured sets, for `calibrate --model`."""
    from_extra("torch", "train")
    from treadle.studio.personal_hrtf.heads import Heads, read_sets
    from treadle.studio.personal_hrtf.training import Trainer

    with scheduled(training) as (schedule, scratch):
        with stoppable_progress("Reading", schedule.stop) as show_progress:
            sets = read_sets(folder, show_progress)
        with stoppable_progress("Analysing", schedule.stop) as show_progress:
            heads = Heads.of(sets, show_progress)
        generator = Trainer(heads, schedule).run()
        generator.save(scratch)
    people, directions = len(sets), len(heads.directions_deg)
    error_db = round(heads.error_db(generator), 2)
    if as_json:
        terminal.print_json(
            {"out": training.out, "people": people, "directions": directions, "error_db": error_db}
        )
    else:
        print(
            f"Wrote {terminal.printable(training.out)}. It gives its {people} people at "
            f"{directions} directions within {error_db} dB."
        )
