"""Implements `treadle render`, which renders a patch offline to audio files."""

import threading
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from treadle.cli.render_plot import RenderPlot
from treadle.cli.shared import terminal
from treadle.cli.shared.options import (
    JsonOption,
    PatchArgument,
    PresetOption,
    PresetsOption,
    SeedOption,
    SetOption,
    parse_settings,
)
from treadle.engine.backends.offline import OfflineRun
from treadle.engine.files.atomic_write import failures_to_write, refuse_overlap, replacing
from treadle.engine.files.figures import check_picture_path
from treadle.engine.native import Samples
from treadle.engine.runtime.status import Status
from treadle.rendering import RenderOptions, prepare_run, write_run


def write_with_progress(
    run: OfflineRun, title: str, out: Path, shaker_out: Path | None, plot: Path | None
) -> tuple[Status, bool]:
    """Renders a run to its files and its optional picture, showing progress.

    Returns the final status, and whether Ctrl-C cut the render short.
    """
    interrupted = threading.Event()
    with ExitStack() as stack:
        render_plot = None
        if plot:
            check_picture_path(plot)
            picture = stack.enter_context(replacing(plot))
            render_plot = RenderPlot(run.host.rate_hz, run.expected_frames)
        stack.enter_context(terminal.on_interrupt(interrupted.set))
        show_progress = stack.enter_context(terminal.progress("Rendering"))

        def on_chunk(frames: Samples) -> None:
            if interrupted.is_set():
                run.interrupt()
            if render_plot:
                render_plot.add(frames)
            show_progress(run.host.frame / max(run.expected_frames, 1))

        status = write_run(run, out, shaker_out, on_chunk)
        if plot and render_plot:
            with failures_to_write(plot):
                render_plot.save(picture, terminal.printable(title))
    return status, interrupted.is_set()


def render(
    patch: PatchArgument,
    out: Annotated[Path, typer.Option("-o", "--out", help="Stereo file for the headphones.")],
    shaker_out: Annotated[Path | None, typer.Option(help="Mono file for the shaker.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Picture of the result.")] = None,
    input: Annotated[Path | None, typer.Option(help="Audio for the microphones.")] = None,
    midi: Annotated[Path | None, typer.Option(help="MIDI file for the keys.")] = None,
    control: Annotated[
        Path | None, typer.Option(help="Control file: a CSV of time,name,value.")
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(help="The length; by default the inputs plus the tail, or 5.")
    ] = None,
    rate: Annotated[int, typer.Option(help="Sample rate in Hz.")] = 48_000,
    block: Annotated[int, typer.Option(help="Frames per period.")] = 64,
    presets: PresetsOption = None,
    preset: PresetOption = None,
    checked: Annotated[
        bool, typer.Option("--checked", help="Check the indexing of Numba plugins.")
    ] = False,
    seed: SeedOption = 0,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Render a patch to a file."""
    options = RenderOptions(
        input=input,
        midi=midi,
        seconds=seconds,
        settings=parse_settings(assignments),
        control=control,
        presets=presets,
        preset=preset,
        rate_hz=rate,
        block_frames=block,
        seed=seed,
        checked=checked,
    )
    refuse_overlap([out, shaker_out, plot], options.input_files())
    with terminal.patch_output_to_stderr():
        run = prepare_run(patch, options)
    status, interrupted = write_with_progress(run, patch, out, shaker_out, plot)
    if as_json:
        files = {"out": out, "shaker_out": shaker_out, "plot": plot}
        terminal.print_json({**files, **terminal.final_counts(status), "interrupted": interrupted})
    else:
        peak_db = max(status.peak_levels.headphones_db)
        counts = {"steps": status.steps, "rejected sounds": status.rejected, "notes": status.notes}
        steps = "".join(f", {count} {what}" for what, count in counts.items() if count)
        name = terminal.printable(out)
        print(f"Wrote {name}: {status.time_s:.2f} s, peak {peak_db:.1f} dBFS{steps}.")
    if interrupted:
        raise typer.Exit(terminal.INTERRUPTED_EXIT_CODE)
