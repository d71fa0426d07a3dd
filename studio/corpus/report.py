"""Reports what a corpus holds: statistics by surface and stream, and scatter plots of its units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from treadle.engine.files.figures import save_picture
from treadle.plugins.concatenator.corpus import STREAMS, Corpus, Units, units_in
from treadle.plugins.concatenator.descriptors import (
    DESCRIPTORS,
    MIN_MEANS,
    most_salient,
    salience,
)

# By stream: the descriptors that the user chose, if any.
ChosenAxes = Mapping[str, tuple[str, str] | None]

LABELS = {
    **{name: name for name in DESCRIPTORS},
    "frequency": "frequency (Hz)",
    "energy": "energy (RMS)",
    "ac1": "AC1",
    "loudness": "loudness (dB A)",
    "centroid": "centroid (Hz)",
    "spread": "spread (Hz²)",
}
LOGARITHMIC = ("frequency", "energy", "centroid", "spread", "kurtosis")
MAX_POINTS = 3000
MAX_PLOT_COLUMNS = 4


@dataclass(frozen=True)
class Statistics:
    """Holds the mean and the coefficient of variation of one audio descriptor, over the units of
    one of a surface's streams (air or contact).
    """

    mean: float
    # The coefficient of variation: the standard deviation over the mean's size. None if the mean is
    # 0.
    cv_percent: float | None
    mean_near_zero: bool
    salience_percent: float


@dataclass(frozen=True)
class StreamReport:
    """Holds the summary of a surface's air or contact stream: its number of units, the statistics
    of each audio descriptor, and the two descriptors to use as plot axes.
    """

    units: int
    derived: bool
    axes: tuple[str, str]
    descriptors: dict[str, Statistics]


@dataclass(frozen=True)
class SurfaceReport:
    """Holds the reports on a surface's air and contact streams, and the Spearman correlation
    between the two streams' coefficients of variation over the descriptors.
    """

    streams: dict[str, StreamReport]
    # The rank correlation between the two streams' coefficients of variation, and its p-value. None
    # if either has no ranking.
    spearman_rho: float | None
    spearman_p: float | None


def stream_report(units: Units, axes: tuple[str, str] | None) -> StreamReport:
    """Returns the mean and the coefficient of variation of each audio descriptor over these units.

    Without `axes`, the two most salient descriptors (those that vary most relative to their means)
    are chosen for plotting.
    """
    statistics = {}
    for name, guarded in zip(DESCRIPTORS, salience(units.descriptors), strict=True):
        values = units.column(name).astype(float)
        mean = float(values.mean())
        statistics[name] = Statistics(
            mean,
            100 * float(values.std()) / abs(mean) if mean else None,
            abs(mean) < min(MIN_MEANS.get(name, 0), 2 * float(values.std())),
            100 * float(guarded),
        )
    axes = axes or most_salient(units.descriptors)
    return StreamReport(len(units), units.derived, axes, statistics)


def rank_correlation(
    first: Sequence[float | None], second: Sequence[float | None]
) -> tuple[float | None, float | None]:
    """Returns Spearman's rho and its p-value, over the pairs that hold no None.

    Both are None if there are fewer than three pairs, or if either side is constant.
    """
    from scipy import stats

    pairs = np.array([pair for pair in zip(first, second, strict=True) if None not in pair])
    if len(pairs) < 3 or not np.ptp(pairs, axis=0).all():
        return None, None
    result = stats.spearmanr(pairs[:, 0], pairs[:, 1])
    return float(result.statistic), float(result.pvalue)


def surface_reports(corpus: Corpus, chosen: ChosenAxes) -> dict[str, SurfaceReport]:
    """Returns a report on each surface of the corpus, by the surface's name."""
    reports = {}
    for surface, units in units_in(corpus).items():
        streams = {stream: stream_report(units[stream], chosen.get(stream)) for stream in STREAMS}
        air, contact = (
            [each.cv_percent for each in streams[stream].descriptors.values()] for stream in STREAMS
        )
        reports[surface] = SurfaceReport(streams, *rank_correlation(air, contact))
    return reports


def save_maps(corpus: Corpus, reports: Mapping[str, SurfaceReport], path: Path) -> None:
    """Saves an image with a scatter plot of the corpus's units for each surface and stream.

    Each plot's axes are the two descriptors that its report names. The surface's units are drawn in
    colour, over those of all surfaces in grey.
    """
    from matplotlib.figure import Figure

    columns = min(len(reports), MAX_PLOT_COLUMNS)
    rows = len(STREAMS) * -(-len(reports) // columns)
    figure = Figure(figsize=(4.8 * columns, 3.8 * rows), layout="constrained")
    for row, stream in enumerate(STREAMS):
        shown = {
            surface: units[stream].descriptors[:: -(-len(units[stream]) // MAX_POINTS)]
            for surface, units in units_in(corpus).items()
        }
        everything = np.concatenate(list(shown.values()))
        everything = everything[:: -(-len(everything) // (2 * MAX_POINTS))]
        for index, (surface, values) in enumerate(shown.items()):
            report = reports[surface].streams[stream]
            place = (index // columns * len(STREAMS) + row) * columns + index % columns
            panel = figure.add_subplot(rows, columns, place + 1)
            x, y = map(DESCRIPTORS.index, report.axes)
            panel.scatter(everything[:, x], everything[:, y], s=5, color="0.82", linewidths=0)
            panel.scatter(values[:, x], values[:, y], s=9, color=f"C{index % 7}", linewidths=0)
            for axis, column in (("x", x), ("y", y)):
                name = DESCRIPTORS[column]
                is_log = name in LOGARITHMIC and values[:, column].min() > 0
                panel.set(**{f"{axis}label": LABELS[name]})
                panel.set(**{f"{axis}scale": "log" if is_log else "linear"})
            origin = ", derived" if report.derived else ""
            panel.set_title(f"{surface}: {stream}{origin}")
    save_picture(figure, path)
