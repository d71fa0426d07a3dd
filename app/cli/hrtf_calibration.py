"""`treadle hrtf calibrate` and `treadle hrtf train`."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from treadle.cli import options, terminal, training
from treadle.cli.hrtf_listening import compare_by_ear
from treadle.engine.backends.channels import ChannelMap
from treadle.engine.errors import TreadleError, checked_integer
from treadle.engine.output_files import new_scratch, refuse_overlap
from treadle.live import Engine
from treadle.plugins.binaural import Hrtf
from treadle.plugins.learned_model import from_extra

if TYPE_CHECKING:
    from treadle.studio.personal_hrtf.calibration import Calibration

USUAL_COMPARISONS, MOST_COMPARISONS = 100, 2000
USUAL_STEPS = 4000


def simulate_listener(
    calibration: "Calibration", target: Hrtf, comparisons: int
) -> dict[str, float]:
    """Gives the log-spectral distances from the target."""
    from treadle.studio.personal_hrtf.cues import cues_of, spectral_distance_db
    from treadle.studio.personal_hrtf.listener import SimulatedListener

    grid_deg = calibration.generator.directions_deg
    ears = cues_of(target, grid_deg)
    before_db = spectral_distance_db(cues_of(calibration.best(), grid_deg), ears)
    with terminal.progress("Comparing") as show_progress:
        listener = SimulatedListener(ears, calibration.generator, seed=calibration.seed)
        while calibration.answered < comparisons:
            calibration.answer(listener.rate(calibration.pair))
            show_progress(calibration.answered / comparisons)
    after_db = spectral_distance_db(cues_of(calibration.best(), grid_deg), ears)
    return {"distance_before_db": round(before_db, 2), "distance_db": round(after_db, 2)}


def calibrate(
    out: Annotated[Path, typer.Option("-o", "--out", help="The .sofa file to write.")],
    comparisons: Annotated[
        int, typer.Option(help="How many in all, with those of earlier sittings.")
    ] = USUAL_COMPARISONS,
    simulate: Annotated[
        str | None,
        typer.Option(metavar="SOFA", help="Let a simulated listener with these ears answer."),
    ] = None,
    answers: Annotated[
        Path | None,
        typer.Option(help="Where answers are kept: beside OUT, or nowhere for a simulation."),
    ] = None,
    model: training.ModelOption = None,
    seed: Annotated[int, typer.Option(help="Chooses the routes of a new calibration.")] = 0,
    backend: options.BackendOption = None,
    device: options.DeviceOption = None,
    connect: options.ConnectOption = True,
    rate: options.DeviceRateOption = None,
    block: options.DeviceBlockOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Find your own HRTFs by comparing pairs of moving sounds. Stop and go on at any time."""
    from treadle.studio.personal_hrtf import Calibration, Generator, stimulus

    comparisons = checked_integer("--comparisons", comparisons, 1, MOST_COMPARISONS)
    if out.suffix.lower() != ".sofa":
        raise TreadleError(f"a SOFA file's name ends in .sofa: try {out.parent / out.stem}.sofa.")
    if simulate is None:
        answers = answers or out.with_suffix(".answers")
    elif backend or device or rate or block:
        raise TreadleError("--simulate plays nothing: leave out the device's options.")
    refuse_overlap([out, answers], [model, Path(simulate).expanduser() if simulate else None])
    for path in filter(None, [out, answers]):
        # One that cannot be written is refused before anyone has spent 20 minutes on it.
        scratch, _ = new_scratch(path)
        scratch.unlink()
    target = None if simulate is None else Hrtf.load(simulate)
    calibration = Calibration(answers, Generator.load(model), seed=seed)
    if calibration.answered:
        terminal.remark(
            f"{terminal.printable(answers)} holds {calibration.answered} answers already. "
            "To start afresh, delete it."
        )
    distances = simulate_listener(calibration, target, comparisons) if target else {}
    if calibration.answered < comparisons:
        engine = Engine(
            stimulus(calibration.pair, "ab"),
            backend=backend,
            device=device,
            channels=ChannelMap(mics=[], shaker=0),
            connect=connect,
            rate_hz=rate,
            block_frames=block,
            midi_port="none",
        )
        with engine, suppress(KeyboardInterrupt, EOFError):
            compare_by_ear(calibration, engine, comparisons)
    if not calibration.answered:
        raise TreadleError(f"nothing was answered, so {out} was not written.")
    calibration.best().save(out)
    if as_json:
        counts = {"comparisons": calibration.answered, "certainty": round(calibration.certainty, 3)}
        terminal.print_json({"out": out, "answers": answers, **counts, **distances})
        return
    name = terminal.printable(out)
    print(f"Wrote {name} from {calibration.answered} comparisons. Use it with --set hrtf={name}")
    if distances:
        before_db, after_db = distances.values()
        print(f"Its log-spectral distance from the target went from {before_db} to {after_db} dB.")
    if calibration.answered < comparisons:
        print("Run the same command to go on.")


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
    seed: Annotated[int, typer.Option(help="The same seed gives the same model.")] = 0,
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
