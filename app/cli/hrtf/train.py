"""`treadle hrtf train`."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from treadle.cli.shared import options, terminal, training
from treadle.plugins.learned.extras import from_extra

USUAL_STEPS = 4000


@contextmanager
def stoppable_progress(label: str, stop: threading.Event) -> Iterator[Callable[[float], None]]:
    with terminal.progress(label) as show_progress:

        def update(share: float) -> None:
            if stop.is_set():
                raise typer.Exit(terminal.INTERRUPTED_EXIT_CODE)
            show_progress(share)

        yield update


def train(
    folder: Annotated[Path, typer.Argument(help="A SOFA file for each person, on any grids.")],
    out: training.ModelOutOption,
    steps: training.StepsOption = USUAL_STEPS,
    resume: training.ResumeOption = False,
    seed: training.TrainingSeedOption = 0,
    threads: training.ThreadsOption = 1,
    as_json: options.JsonOption = False,
) -> None:
    """Train a generator of HRTFs on measured sets, for `calibrate --model`."""
    from_extra("torch", "train")
    from treadle.studio.personal_hrtf.heads import Heads, read_sets
    from treadle.studio.personal_hrtf.training import Trainer

    with training.scheduled(out, steps=steps, resume=resume, seed=seed, threads=threads) as run:
        schedule, scratch = run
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
            {"out": out, "people": people, "directions": directions, "error_db": error_db}
        )
    else:
        print(
            f"Wrote {terminal.printable(out)}. It gives its {people} people at {directions} "
            f"directions within {error_db} dB."
        )
