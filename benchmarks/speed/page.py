"""Writes the speed benchmarks' results into docs/evaluation/speed.md, as tables and a chart."""

import platform
import re
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path

from benchmarks.shared.paths import ROOT
from benchmarks.shared.timing import processor
from benchmarks.speed import full_load, peers
from benchmarks.speed.contest import Result, paths

PAGE = ROOT / "docs" / "evaluation" / "speed.md"
INDEX = PAGE.with_name("README.md")
CHART = ROOT / "docs" / "images" / "speed.svg"
FIGURES = re.compile(r"(?<=<!-- figures: begin -->\n).*(?=<!-- figures: end -->)", re.DOTALL)
OUR_COLOUR, PEERS_COLOUR = "#c2571a", "#8a939e"


@dataclass(frozen=True)
class Figures:
    """Holds all that one whole run of the speed benchmarks measured."""

    fmas_per_s: float  # the fused multiply-adds that one core can do in a second
    other_load: float  # runnable processes, averaged over the minute before the start
    results: list[Result]
    loads: dict[str, full_load.Load]  # of the patch `everything`, by SIMD path
    growths: dict[str, dict[str, float]]  # cost ratios for ten times the work, by job and path


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Returns a Markdown table with this header and these rows."""
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def rounded(cost_ns: float) -> str:
    """Formats a cost with three significant digits, or as a whole number from 100 up."""
    return f"{cost_ns:,.0f}" if cost_ns >= 100 else f"{cost_ns:#.3g}"


def times(speed_up: float | None) -> str:
    """Formats a ratio with a multiplication sign, or returns empty text for None."""
    return "" if speed_up is None else f"{speed_up:.{1 if speed_up >= 10 else 2}f}×"  # noqa: RUF001


def summary_row(result: Result) -> list[str]:
    """Returns a job's table row: its title, its fastest peer and each SIMD path's speed-up."""
    speed_ups = [result.speed_up(cost_ns) for cost_ns in result.ours.values()]
    return [
        result.job.title,
        next(iter(result.peers), "none is installed"),
        *map(times, speed_ups),
    ]


def job_section(result: Result, fmas_per_s: float) -> str:
    """Returns the Markdown section that gives one job's cost in each program."""
    limit_ns = 1e9 * result.job.multiplications / fmas_per_s
    rows = [
        [name, rounded(ns), times(result.speed_up(ns)), f"{limit_ns / ns:.0%}"]
        for name, ns in result.ours.items()
    ]
    rows += [[name, rounded(ns), "", ""] for name, ns in result.peers.items()]
    rows += [[f"{name} (not counted)", rounded(ns), "", ""] for name, ns in result.asides.items()]
    header = ["", f"ns per {result.job.unit}", "Against the fastest peer", "Of the FMA limit"]
    return f"### {result.job.title}\n\n{table(header, rows)}"


def load_section(loads: dict[str, full_load.Load]) -> str:
    """Returns the Markdown section on the load of the patch `everything`, by SIMD path."""
    header = ["Fraction of the block's deadline", *loads]
    labels = [
        "Mean",
        "99.9th percentile",
        "99.9th percentile of each block's lowest cost over the runs",
    ]
    columns = [[f"{fraction:.1%}" for fraction in astuple(load)] for load in loads.values()]
    rows = zip(labels, *columns, strict=True)
    return f"### The patch `everything`\n\n{table(header, rows)}"


def growth_section(growths: dict[str, dict[str, float]]) -> str:
    """Returns the Markdown section on how the cost grows with ten times the work."""
    rows = [[step, *map(times, by_path.values())] for step, by_path in growths.items()]
    return f"### Ten times the work\n\n{table(['Growth in cost', *paths()], rows)}"


def conditions_section(figures: Figures) -> str:
    """Returns the Markdown section on the conditions of the run, such as the peers' versions.

    It names the machine only if that is not the one that the evaluation's index describes.
    """
    versions = [f"{peer} {peers.version(peer) or '(not installed)'}" for peer in peers.PEERS]
    rows = [
        ["FMA limit of a core", f"{figures.fmas_per_s / 1e9:.1f} billion a second"],
        ["Load average before the run", f"{figures.other_load:.1f}"],
        ["Peers", ", ".join(versions)],
    ]
    model = processor().partition(",")[0]
    if not model or model not in INDEX.read_text("utf-8"):
        rows += [
            ["Processor", processor()],
            ["System", f"{platform.system()}, Python {platform.python_version()}"],
        ]
    return f"### Conditions of the run\n\n{table(['', ''], rows)}"


def text(figures: Figures) -> str:
    """Returns all the generated Markdown of the speed page."""
    summary = table(["Job", "Fastest peer", *paths()], map(summary_row, figures.results))
    sections = [
        summary,
        f"![The cost of each job in each program](../images/{CHART.name})",
        load_section(figures.loads),
        growth_section(figures.growths),
        *(job_section(result, figures.fmas_per_s) for result in figures.results),
        conditions_section(figures),
    ]
    return "\n" + "\n\n".join(sections) + "\n\n"


def draw(results: Sequence[Result], path: Path) -> None:
    """Saves a bar chart of each job's cost in each program to `path`.

    Bars start at zero, so that their lengths compare. One that would dwarf the rest is cut off.
    """
    import matplotlib
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 9), layout="constrained")
    for axes, result in zip(
        figure.subplots(3, 2, gridspec_kw={"hspace": 0.12}).flat, results, strict=True
    ):
        costs = result.ours | result.peers
        edge = 1.3 * min(max(costs.values()), 8 * min(result.peers.values(), default=1e9))
        colours = [OUR_COLOUR if name in result.ours else PEERS_COLOUR for name in costs]
        axes.barh(list(costs), [min(ns, edge) for ns in costs.values()], color=colours)
        for row, ns in enumerate(costs.values()):
            if ns < 0.85 * edge:
                axes.text(ns, row, f" {rounded(ns)}", va="center")
            else:
                label = rounded(ns) + (" → " if ns > edge else " ")
                axes.text(min(ns, edge), row, label, va="center", ha="right", color="white")
        axes.set(xlim=(0, edge), xticks=[], xlabel=f"ns per {result.job.unit}; shorter is faster")
        axes.set_title(result.job.title, loc="left", weight="bold")
        axes.invert_yaxis()
        axes.spines[["top", "right", "bottom"]].set_visible(False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "speed"}):
        figure.savefig(path, metadata={"Date": None})


def write(figures: Figures, page: Path = PAGE, chart: Path = CHART) -> None:
    """Redraws the chart, and replaces the figures between the page's two marker comments."""
    updated, count = FIGURES.subn(lambda _: text(figures), page.read_text("utf-8"))
    if count != 1:
        raise RuntimeError(f"{page} lacks the markers 'figures: begin' and 'figures: end'")
    draw(figures.results, chart)
    page.write_text(updated, "utf-8")
