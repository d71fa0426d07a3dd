"""`treadle demo`."""

import sys
import threading
from pathlib import Path
from typing import Annotated

import typer

from treadle.cli import demo_score
from treadle.cli.play import show_until_done
from treadle.cli.render import write_with_progress
from treadle.cli.shared import terminal
from treadle.cli.shared.options import JsonOption
from treadle.engine.errors import DeviceError
from treadle.live.engine import Engine
from treadle.rendering import RenderOptions, prepare_run

TITLE = "a walk over every ground"


def unused_name() -> Path:
    path, number = Path("treadle-demo.wav"), 1
    while path.exists() or path.with_suffix(".png").exists():
        path = Path(f"treadle-demo-{(number := number + 1)}.wav")
    return path


def play_tour() -> dict[str, object]:
    interrupted = threading.Event()
    with terminal.on_interrupt(interrupted.set), Engine(demo_score.build) as engine:
        print(f"Playing {TITLE}. Ctrl-C stops.", file=sys.stderr)
        start_s = engine.time_s
        for time_s, name, value, ramp_s in demo_score.changes():
            engine.set(name, value, at_s=start_s + time_s, ramp_s=ramp_s)
        for number, leg in enumerate(demo_score.LEGS, 1):
            if not interrupted.is_set():
                print(leg, file=sys.stderr)
                show_until_done(engine, start_s + number * demo_score.LEG_S, interrupted)
        show_until_done(engine, start_s + demo_score.LENGTH_S, interrupted)
    return {"played": True, **terminal.final_counts(engine.status())}


def write_tour(out: Path) -> dict[str, object]:
    plot = out.with_suffix(".png")
    run = prepare_run(
        demo_score.build, RenderOptions(seconds=demo_score.LENGTH_S, control=demo_score.changes())
    )
    status, interrupted = write_with_progress(run, TITLE, out, None, plot)
    counts = {**terminal.final_counts(status), "interrupted": interrupted}
    return {"played": False, "out": out, "plot": plot, **counts}


def demo(
    out: Annotated[
        Path | None, typer.Option("-o", "--out", help="Write the tour here and do not play it.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Play a tour. With no sound device, write it to a file and a picture."""
    report = None
    if out is None:
        try:
            report = play_tour()
        except DeviceError as error:
            print(f"Writing a file instead of playing, because {error}", file=sys.stderr)
    report = report or write_tour(out or unused_name())
    if as_json:
        terminal.print_json(report)
    elif not report["played"]:
        print(f"Wrote {report['out']} and {report['plot']}: {TITLE}.")
    if report.get("interrupted"):
        raise typer.Exit(terminal.INTERRUPTED_EXIT_CODE)
