"""`treadle demo`."""

import sys
import threading
from pathlib import Path
from typing import Annotated

import typer

from treadle.cli import terminal
from treadle.cli.options import JsonOption
from treadle.cli.play import show_until_done
from treadle.cli.render import write_with_progress
from treadle.engine.errors import DeviceError
from treadle.engine.patch import Patch
from treadle.live import Engine
from treadle.plugins import Footsteps, Walker
from treadle.rendering import RenderOptions, prepare_run

# Surface, steps per minute, strength and seconds.
TOUR = [
    ("wood", 100, 0.6, 4.0),
    ("gravel", 100, 0.6, 4.0),
    ("gravel", 165, 0.85, 2.5),
    ("wood", 165, 0.85, 2.5),
]
PAUSE_S = 0.4


def tour() -> tuple[Patch, list[tuple[float, str, float]], float]:
    """The patch, its control rows and its length."""
    patch, rows, start_s = Patch(), [], 0.0
    for leg, (surface, pace, strength, seconds) in enumerate(TOUR):
        walker = Walker(name=f"walker_{leg}", steps_per_minute=0, strength=strength)
        steps = Footsteps(walker, surface=surface)
        patch.headphones(steps)
        patch.shaker(steps)
        name = f"walker_{leg}.steps_per_minute"
        rows += [(start_s, name, float(pace)), (start_s + seconds, name, 0.0)]
        start_s += seconds + PAUSE_S
    return patch, rows, start_s + PAUSE_S


def unused_name() -> Path:
    path, number = Path("treadle-demo.wav"), 1
    while path.exists() or path.with_suffix(".png").exists():
        path = Path(f"treadle-demo-{(number := number + 1)}.wav")
    return path


def play_tour(title: str) -> dict[str, object]:
    patch, rows, seconds = tour()
    interrupted = threading.Event()
    with terminal.on_interrupt(interrupted.set), Engine(patch) as engine:
        print(f"Playing {title}. Ctrl-C stops.", file=sys.stderr)
        now_s = engine.time_s
        for time_s, name, value in rows:
            engine.set(name, value, at_s=now_s + time_s)
        show_until_done(engine, now_s + seconds, interrupted)
    return {"played": True, **terminal.final_counts(engine.status())}


def write_tour(title: str, out: Path) -> dict[str, object]:
    patch, rows, seconds = tour()
    plot = out.with_suffix(".png")
    run = prepare_run(patch, RenderOptions(seconds=seconds, control=rows))
    status, _ = write_with_progress(run, title, out, None, plot)
    return {"played": False, "out": out, "plot": plot, **terminal.final_counts(status)}


def demo(
    out: Annotated[
        Path | None, typer.Option("-o", "--out", help="Write the tour here and do not play it.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Play a tour. With no sound device, write it to a file and a picture."""
    title = "a walk on wood and on gravel, then a run back"
    report = None
    if out is None:
        try:
            report = play_tour(title)
        except DeviceError as error:
            print(f"Writing a file instead of playing, because {error}", file=sys.stderr)
    report = report or write_tour(title, out or unused_name())
    if as_json:
        terminal.print_json(report)
    elif not report["played"]:
        print(f"Wrote {report['out']} and {report['plot']}: {title}.")
