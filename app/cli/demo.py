"""Implements `treadle demo`, which plays the demo score or renders it to a file."""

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
    """Returns a name for the demo's WAV file such that neither it nor its picture exists yet."""
    path, number = Path("treadle-demo.wav"), 1
    while path.exists() or path.with_suffix(".png").exists():
        path = Path(f"treadle-demo-{(number := number + 1)}.wav")
    return path


def play_demo() -> dict[str, object]:
    """Plays the demo on the default device until it ends or Ctrl-C, and returns the report."""
    interrupted = threading.Event()
    with terminal.on_interrupt(interrupted.set), Engine(demo_score.build) as engine:
        print(f"Playing {TITLE}. Ctrl-C stops.", file=sys.stderr)
        start_s = engine.time_s
        for time_s, name, value, ramp_s in demo_score.changes():
            engine.set(name, value, at_s=start_s + time_s, ramp_s=ramp_s)
        for number, section in enumerate(demo_score.SECTIONS, 1):
            if not interrupted.is_set():
                print(section, file=sys.stderr)
                show_until_done(engine, start_s + number * demo_score.SECTION_S, interrupted)
        show_until_done(engine, start_s + demo_score.LENGTH_S, interrupted)
    return {"played": True, **terminal.final_counts(engine.status())}


def write_demo(out: Path) -> dict[str, object]:
    """Renders the demo to `out`, with a picture beside it, and returns the report."""
    plot = out.with_suffix(".png")
    run = prepare_run(
        demo_score.build, RenderOptions(seconds=demo_score.LENGTH_S, control=demo_score.changes())
    )
    status, interrupted = write_with_progress(run, TITLE, out, None, plot)
    counts = {**terminal.final_counts(status), "interrupted": interrupted}
    return {"played": False, "out": out, "plot": plot, **counts}


def demo(
    out: Annotated[
        Path | None, typer.Option("-o", "--out", help="Write the demo here and do not play it.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Play a walk over every ground. With no sound device, write it to a file and a picture."""
    report = None
    if out is None:
        try:
            report = play_demo()
        except DeviceError as error:
            print(f"Writing a file instead of playing, because {error}", file=sys.stderr)
    report = report or write_demo(out or unused_name())
    if as_json:
        terminal.print_json(report)
    elif not report["played"]:
        print(f"Wrote {report['out']} and {report['plot']}: {TITLE}.")
    if report.get("interrupted"):
        raise typer.Exit(terminal.INTERRUPTED_EXIT_CODE)
