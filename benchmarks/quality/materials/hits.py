"""Compares generated hits with real and physically modelled ones."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import soxr
from matplotlib.figure import Figure
from scipy import linalg, signal
from scipy.spatial.distance import cdist, pdist
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.quality.walking.grounds import cepstral_features, open_listener
from benchmarks.shared.recordings import Audio, audio_files, required_data
from benchmarks.shared.timing import RATE_HZ
from treadle.plugins.material_hits import spectrogram
from treadle.plugins.material_hits.generator import HitGenerator
from treadle.plugins.material_hits.node import MATERIALS
from treadle.plugins.material_hits.phase import griffin_lim
from treadle.plugins.material_hits.textures import noise_spectra
from treadle.studio.materials.hits.examples import faded
from treadle.studio.materials.hits.modelled import modelled_hit
from treadle.studio.materials.hits.recordings import SOURCE_RATE_HZ, read_hits

# Hits by material, at 48 kHz. Like the generated ones, all are 0.4 s long and end at 8 kHz.
Hits = dict[str, list[Audio]]

COUNT = 50
FIRST_SEED = 1000
# Few, since there are few real hits to estimate a covariance from.
FRECHET_DIMENSIONS = 24
LISTENING_DB_SPL = 70


def raised(hit: Any) -> Audio:
    """Returns a hit resampled from the generator's rate to 48 kHz."""
    return np.asarray(soxr.resample(hit, spectrogram.RATE_HZ, RATE_HZ), float)


def as_generated(hit: Any) -> Audio:
    """Returns a recorded or modelled hit with the length and bandwidth of a generated one."""
    return raised(faded(soxr.resample(hit, SOURCE_RATE_HZ, spectrogram.RATE_HZ)))


def real_hits() -> tuple[Hits, list[str]]:
    """Returns the recorded hits by material, and the name of each hit's series, for grouping in
    cross-validation.

    A series is the files whose names differ only in their numbers. Each file of cloth is a series
    of its own.
    """
    hits: Hits = {name: [] for name in MATERIALS}
    series = []
    required_data("impacts/kenney")
    for name in MATERIALS:
        for path in audio_files(f"impacts/kenney/{name}/*"):
            found = read_hits(path)
            hits[name] += map(as_generated, found)
            # All cloth is one series, and would leave nothing to learn it from.
            series += len(found) * [path.stem if name == "cloth" else re.sub(r"\d", "", path.stem)]
    return hits, series


def generated_hits(mixtures: tuple[str, ...] = MATERIALS, count: int = COUNT) -> Hits:
    """Returns `count` hits from the built-in generator for each material or mixture."""
    generator, seeds = HitGenerator(), range(FIRST_SEED, FIRST_SEED + count)
    return {
        name: [raised(generator.hit(generator.fractions(name), at)) for at in seeds]
        for name in mixtures
    }


def modelled_hits(count: int = COUNT) -> Hits:
    """Returns `count` physically modelled hits for each material."""
    random = np.random.default_rng(FIRST_SEED)
    return {
        name: [as_generated(modelled_hit(name, random)) for _ in range(count)] for name in MATERIALS
    }


def each(describe: Callable[[Audio], Any], hits: Hits) -> Audio:
    """Returns an array of `describe(hit)` for all the hits, material by material."""
    return np.array([describe(hit) for group in hits.values() for hit in group])


def labels_of(hits: Hits) -> Any:
    """Returns the material of each hit, in the order that `each` uses."""
    return np.array([name for name, group in hits.items() for _ in group])


def row(title: str, values: Any, labels: Any, form: str, middle: Any = np.mean) -> None:
    """Prints a table row with the average of the values for each material, and then the mean of
    those averages.

    `middle` computes the average, and `form` is the format of the numbers.
    """
    by_material = [middle(values[labels == name]) for name in MATERIALS]
    print(f"  {title:34}" + "".join(f"{x:9{form}}" for x in [*by_material, np.mean(by_material)]))


def heading(title: str) -> None:
    """Prints a table's title, with a column for each material."""
    print(f"{title:36}" + "".join(f"{name:>9}" for name in (*MATERIALS, "mean")))


def report_judge(title: str, features: dict[str, Audio], sets: dict[str, Hits], series: Any) -> Any:
    """Trains a material classifier on the real hits, prints its accuracy on the real, generated and
    modelled hits, and returns it.

    The accuracy on real hits is cross-validated, leaving out one series of recordings at a time.
    """
    judge = make_pipeline(
        StandardScaler(), LogisticRegression(class_weight="balanced", max_iter=999)
    )
    truth = labels_of(sets["real"])
    unseen = cross_val_predict(judge, features["real"], truth, groups=series, cv=LeaveOneGroupOut())
    judge.fit(features["real"], truth)
    heading(f"Named by {title}")
    row("real, its series held out", unseen == truth, truth, ".0%")
    for kind in ("generated", "modelled"):
        labels = labels_of(sets[kind])
        row(kind, judge.predict(features[kind]) == labels, labels, ".0%")
    return judge


def frechet(first: Audio, second: Audio) -> float:
    """Returns the squared Fréchet distance between Gaussians fitted to two sets of points."""
    spreads = [np.cov(points.T) for points in (first, second)]
    shared = np.sqrt(linalg.eigvals(spreads[0] @ spreads[1]).real.clip(0)).sum()
    shift = np.sum((first.mean(0) - second.mean(0)) ** 2)
    return float(shift + np.trace(sum(spreads)) - 2 * shared)


def report_frechet(embeddings: dict[str, Audio], sets: dict[str, Hits]) -> None:
    """Prints the Fréchet distance of the generated and modelled hits from the real ones."""
    reduce = PCA(FRECHET_DIMENSIONS, svd_solver="full").fit(np.vstack(list(embeddings.values())))
    real, truth = reduce.transform(embeddings["real"]), labels_of(sets["real"])
    print(f"Fréchet distance from the {len(real)} real hits, on YAMNet embeddings")
    print(f"  {'half of them, from the other half':34}{frechet(real[::2], real[1::2]):9.2f}")
    for kind in ("generated", "modelled"):
        # As many of each material as there are real ones.
        labels = labels_of(sets[kind])
        chosen = np.hstack([np.flatnonzero(labels == m)[: np.sum(truth == m)] for m in MATERIALS])
        print(f"  {kind:34}{frechet(real, reduce.transform(embeddings[kind][chosen])):9.2f}")


def booming_index(hit: Audio) -> float:
    """Returns Hatano and Hashimoto's Booming Index of a hit.

    That is the level of a weighted sum of third-octave band powers, times the fraction of the
    loudness (ISO 532-1) below 280 Hz. The weights are the AudioCommons project's fit to the
    authors' weighting curve.
    """
    from mosqito.sq_metrics import loudness_zwst_freq

    hz = np.fft.rfftfreq(len(hit), 1 / RATE_HZ)
    power = np.abs(np.fft.rfft(hit)) ** 2
    power *= 10 ** (LISTENING_DB_SPL / 10) / power.sum()
    _, specific, barks = loudness_zwst_freq(2e-5 * np.sqrt(power), hz)
    bands = 1 + np.round(3 * np.log2(np.maximum(hz, 25) / 25))
    weights = np.minimum(2.13 * np.exp(-0.151 * bands), 1.2)
    low_fraction = specific[600 * np.sinh(barks / 6) < 280].sum() / specific.sum()
    return float(10 * np.log10(weights @ power) * low_fraction)


def rise_ms(hit: Audio) -> float:
    """Returns the time until the waveform first reaches half its peak."""
    return 1000 * int(np.argmax(np.abs(hit) >= np.abs(hit).max() / 2)) / RATE_HZ


def crest_db(hit: Audio) -> float:
    """Returns the crest factor: the peak over the RMS level."""
    return float(20 * np.log10(np.abs(hit).max() / hit.std()))


def early_fraction(hit: Audio) -> float:
    """Returns the fraction of a hit's energy that comes in its first 10 ms."""
    return float(np.sum(hit[: RATE_HZ // 100] ** 2) / np.sum(hit**2))


def from_random_phases(hit: Audio) -> Audio:
    """Returns the hit rebuilt from its spectrogram by Griffin-Lim with the usual random start."""
    magnitudes = np.abs(spectrogram.spectra_of(soxr.resample(hit, RATE_HZ, spectrogram.RATE_HZ)))
    return raised(griffin_lim(magnitudes, noise_spectra(np.random.default_rng(0))))


def levels_db(hit: Audio) -> Audio:
    """Returns a hit's spectrogram in dB below its peak, down to -60 dB."""
    power = signal.spectrogram(np.pad(hit[::3], 256), window="hann", nperseg=512, noverlap=384)[2]
    return np.asarray(10 * np.log10(power / power.max() + 1e-6))


def report_novelty(sets: dict[str, Hits]) -> None:
    """Prints how far generated hits lie from each other and from real ones, to reveal copies."""
    real, made = (
        each(lambda x: levels_db(x).ravel(), sets[kind]) for kind in ("real", "generated")
    )
    real, made = real / np.sqrt(real.shape[1]), made / np.sqrt(real.shape[1])
    truth, labels = labels_of(sets["real"]), labels_of(sets["generated"])
    heading("RMS distance of spectrograms, dB")
    for title, table, names in (("real", real, truth), ("generated", made, labels)):
        apart = np.array([pdist(table[names == name]).mean() for name in MATERIALS])
        row(f"between two {title} hits", apart, np.array(MATERIALS), ".1f")
    row("real to the nearest other real", np.sort(cdist(real, real))[:, 1], truth, ".1f", np.median)
    nearest = cdist(made, real).min(axis=1)
    row("generated to the nearest real", nearest, labels, ".1f", np.median)
    row("  the closest of all", nearest, labels, ".1f", np.min)


def report_hits() -> None:
    """Prints every comparison of the real, generated and modelled hits."""
    real, series = real_hits()
    sets = {"real": real, "generated": generated_hits(), "modelled": modelled_hits()}
    print("Real hits:", ", ".join(f"{len(hits)} {name}" for name, hits in real.items()))
    cepstra = {kind: each(cepstral_features, hits) for kind, hits in sets.items()}
    judge = report_judge("mel cepstra", cepstra, sets, series)
    listener = open_listener()
    heard = {
        kind: each(lambda x: listener.hear(x, RATE_HZ)[1], hits) for kind, hits in sets.items()
    }
    report_judge("YAMNet embeddings", heard, sets, series)
    report_frechet(heard, sets)
    report_novelty(sets)

    heading("Mixtures: probability by cepstra")
    for name, hits in generated_hits(("wood:3+glass", "wood+glass", "wood+glass:3"), 20).items():
        probabilities = judge.predict_proba([cepstral_features(hit) for hit in hits]).mean(axis=0)
        print(f"  {name:34}" + "".join(f"{each:9.0%}" for each in probabilities))

    heading("Booming Index")
    for kind, hits in sets.items():
        row(kind, each(booming_index, hits), labels_of(hits), ".1f")
    smeared = {
        name: list(map(from_random_phases, hits)) for name, hits in sets["generated"].items()
    }
    for title, measure, form in (
        ("Median ms to half the peak", rise_ms, ".1f"),
        ("Median crest factor, dB", crest_db, ".1f"),
        ("Median energy in the first 10 ms", early_fraction, ".0%"),
    ):
        heading(title)
        for kind, hits in {**sets, "generated, from random phases": smeared}.items():
            row(kind, each(measure, hits), labels_of(hits), form, np.median)


def draw_hits(path: str) -> None:
    """Draws the first 0.1 s and the spectrogram of three real and six generated hits per
    material."""
    real, made = real_hits()[0], generated_hits(count=6)
    figure = Figure(figsize=(18, 13), layout="constrained")
    for name, axes in zip(MATERIALS, figure.subplots(12, 9).reshape(6, 2, 9), strict=True):
        shown = [real[name][at * len(real[name]) // 3] for at in range(3)] + made[name]
        for number, (hit, wave, picture) in enumerate(zip(shown, *axes, strict=True)):
            wave.plot(hit[: RATE_HZ // 10], "k" if number < 3 else "C0", linewidth=0.5)
            wave.set_title(f"{name}, {'real' if number < 3 else 'generated'}", pad=0)
            picture.imshow(levels_db(hit), "magma", origin="lower", aspect="auto")
            wave.axis("off")
            picture.axis("off")
    figure.savefig(path, dpi=80)
