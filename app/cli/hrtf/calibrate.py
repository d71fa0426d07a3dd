"""Implements `treadle hrtf calibrate`, which finds a listener's HRTFs by paired comparisons."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from treadle.cli.hrtf.prompt import compare_by_ear
from treadle.cli.shared import options, terminal, training
from treadle.engine.backends.channels import ChannelMap
from treadle.engine.errors import TreadleError, checked_integer
from treadle.engine.files.atomic_write import refuse_overlap, refuse_unwritable
from treadle.live.engine import Engine
from treadle.plugins.binaural import Hrtf

DEFAULT_COMPARISONS, MAX_COMPARISONS = 100, 2000


def calibrate(
    out: Annotated[Path, typer.Option("-o", "--out", help="The .sofa file to write.")],
    comparisons: Annotated[
        int, typer.Option(help="How many comparisons in all, with those of earlier runs.")
    ] = DEFAULT_COMPARISONS,
    simulate: Annotated[
        str | None,
        typer.Option(metavar="SOFA", help="Let a simulated listener with these ears answer."),
    ] = None,
    answers: Annotated[
        Path | None,
        typer.Option(help="The file of answers; by default beside OUT, or none for a simulation."),
    ] = None,
    model: training.ModelOption = None,
    seed: Annotated[int, typer.Option(help="Chooses the routes of a new calibration.")] = 0,
    backend: options.BackendOption = None,
    device: options.DeviceOption = None,
    headphone_channels: options.HeadphoneChannelsOption = None,
    connect: options.ConnectOption = True,
    rate: options.DeviceRateOption = None,
    block: options.DeviceBlockOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Find your own HRTFs by comparing pairs of moving sounds. Stop and go on at any time."""
    from treadle.studio.personal_hrtf import Calibration, stimulus
    from treadle.studio.personal_hrtf.listener import simulate_listener

    comparisons = checked_integer("--comparisons", comparisons, 1, MAX_COMPARISONS)
    if out.suffix.lower() != ".sofa":
        raise TreadleError(f"a SOFA file's name ends in .sofa: try {out.parent / out.stem}.sofa.")
    if simulate is None:
        answers = answers or out.with_suffix(".answers")
    elif backend or device or headphone_channels or rate or block:
        raise TreadleError("--simulate plays nothing: leave out the device's options.")
    ears = options.parse_channels("--headphone-channels", headphone_channels)
    if ears is not None and (len(ears) != 2 or ears[0] == ears[1]):
        raise TreadleError("--headphone-channels needs an output for each ear, as in 3,4.")
    refuse_overlap([out, answers], [model, Path(simulate).expanduser() if simulate else None])
    for path in filter(None, [out, answers]):
        refuse_unwritable(path)
    target = None if simulate is None else Hrtf.load(simulate)
    calibration = Calibration(answers, model=model, seed=seed)
    if calibration.answered:
        terminal.remark(
            f"{terminal.printable(answers)} holds {calibration.answered} of the answers already. "
            "To start afresh, delete it."
        )
    distances = {}
    if target:
        with terminal.progress("Comparing") as show_progress:
            before_db, after_db = simulate_listener(calibration, target, comparisons, show_progress)
        distances = {"initial_distance_db": round(before_db, 2), "distance_db": round(after_db, 2)}
    if calibration.answered < comparisons:
        engine = Engine(
            stimulus(calibration.pair, "ab"),
            backend=backend,
            device=device,
            channels=ChannelMap(mics=[], headphones=ears, shaker=0),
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
    print(f"Wrote {name} after comparison {calibration.answered}. Use it with --set hrtf={name}")
    if distances:
        print(f"Its distance from the target went from {before_db:.2f} to {after_db:.2f} dB.")
    if calibration.answered < comparisons:
        print("Run the same command to go on.")
