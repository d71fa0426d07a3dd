"""Implements `treadle corpus`, which builds a corpus from recordings and reports on it."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from treadle.cli.shared import terminal
from treadle.cli.shared.options import JsonOption
from treadle.cli.shared.output_names import refuse_recording_name
from treadle.engine.files.atomic_write import failures_to_write, refuse_overlap, replacing, writing
from treadle.engine.files.figures import check_picture_path
from treadle.plugins.concatenator.corpus import STREAMS, Corpus, units_in, write_corpus
from treadle.plugins.concatenator.descriptors import DESCRIPTORS, checked_axes

if TYPE_CHECKING:
    from treadle.studio.corpus.report import SurfaceReport

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Build and examine corpora.")
AxesOption = Annotated[
    str | None,
    typer.Option(metavar="X,Y", help="The map's two descriptors; by default the most salient."),
]


@app.command()
def build(
    folder: Annotated[
        Path,
        typer.Argument(help="A subfolder for each surface, with optional air/ and contact/ in it."),
    ],
    out: Annotated[Path, typer.Option("-o", "--out", help="The corpus file to write.")],
    unit_ms: Annotated[float, typer.Option(help="The length of a unit, in milliseconds.")] = 50,
    as_json: JsonOption = False,
) -> None:
    """Cut recordings into short units and compute their audio descriptors, for the Concatenator and
    `ride`.
    """
    from treadle.studio.corpus import build_corpus

    refuse_recording_name(out, ".corpus")
    # Entered first, so that a name that cannot be written is refused before the work.
    with terminal.on_interrupt(terminal.exit_interrupted), replacing(out) as scratch:
        with terminal.progress("Analysing") as show_progress:
            corpus = build_corpus(folder, unit_ms=unit_ms, progress=show_progress)
        with failures_to_write(out):
            write_corpus(corpus, scratch)
    surfaces = {
        surface: {
            stream: {
                "units": len(units),
                "seconds": units.duration_s,
                "derived": units.derived,
            }
            for stream, units in streams.items()
        }
        for surface, streams in units_in(corpus).items()
    }
    if as_json:
        terminal.print_json({"out": out, "surfaces": surfaces, **common_report(corpus)})
        return
    for message in corpus.messages:
        terminal.remark(terminal.printable(message))
    rows = [
        [surface, stream, row["units"], f"{row['seconds']:.1f}", origin(bool(row["derived"]))]
        for surface, streams in surfaces.items()
        for stream, row in streams.items()
    ]
    terminal.print_table(["Surface", "Stream", "Units", "Seconds", "Origin"], rows)
    print(f"Wrote {terminal.printable(out)}.")


def common_report(corpus: Corpus) -> dict[str, object]:
    """Returns the JSON fields that `corpus build` and `corpus report` share: the corpus's unit
    length and its messages.
    """
    return {"unit_ms": corpus.unit_ms, "messages": corpus.messages}


def origin(derived: bool) -> str:
    """Returns the label for a corpus's air or contact stream: "derived" if it was computed from the
    other one, or else "recorded".
    """
    return "derived" if derived else "recorded"


@app.command()
def report(
    path: Annotated[Path, typer.Argument(metavar="CORPUS", help="A file from `corpus build`.")],
    plot: Annotated[
        Path | None, typer.Option(help="A picture of the 2-D maps to write: PNG, SVG, PDF, JPG.")
    ] = None,
    air_axes: AxesOption = None,
    contact_axes: AxesOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show each audio descriptor's mean and variation, and which two are used to select units in
    the air and contact streams.
    """
    from treadle.studio.corpus.report import save_maps, surface_reports

    chosen = {
        "air": checked_axes(air_axes, "--air-axes"),
        "contact": checked_axes(contact_axes, "--contact-axes"),
    }
    refuse_overlap([plot], [path])
    if plot:
        check_picture_path(plot)
    corpus = Corpus.load(path)
    reports = surface_reports(corpus, chosen)
    if plot:
        with writing(plot) as scratch:
            save_maps(corpus, reports, scratch)
    if as_json:
        surfaces = {name: dataclasses.asdict(each) for name, each in reports.items()}
        terminal.print_json({"plot": plot, "surfaces": surfaces, **common_report(corpus)})
        return
    for surface, each in reports.items():
        print_surface(surface, each)
    print("* A mean near zero inflates this coefficient of variation (CV).")
    print("Salience is the CV guarded against that; frequency's is weighted by periodicity.")
    if plot:
        print(f"Wrote {terminal.printable(plot)}.")


def print_surface(surface: str, report: "SurfaceReport") -> None:
    """Prints the statistics of one surface's audio descriptors, and the rank correlation between
    its air and contact streams.
    """
    from treadle.studio.corpus.report import LABELS

    rows = [[LABELS[name]] for name in DESCRIPTORS]
    for stream in report.streams.values():
        for row, each in zip(rows, stream.descriptors.values(), strict=True):
            cv = "-" if each.cv_percent is None else f"{each.cv_percent:.0f}"
            mark = "*" if each.mean_near_zero else ""
            row += [f"{each.mean:.4g}", cv + mark, f"{each.salience_percent:.0f}"]
    columns = [title for name in STREAMS for title in (f"{name} mean", "CV %", "salience %")]
    terminal.print_table([surface, *columns], rows)
    for name, stream in report.streams.items():
        print(
            f"{name}: {stream.units} units, {origin(stream.derived)}, "
            f"navigated by {' and '.join(stream.axes)}"
        )
    rho = "undefined, since a stream does not vary"
    if report.spearman_rho is not None:
        rho = f"{report.spearman_rho:.3f} (p = {report.spearman_p:.2g})"
    print(f"Spearman's rho between the streams' coefficients: {rho}\n")
