"""Compares the synthesised footsteps on each ground with recordings of real steps.

python -m benchmarks.quality.walking.grounds [PICTURE]

Needs TREADLE_DATA, with tools/listen.py (the YAMNet tagger) beside it.
"""

import importlib
import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import fft, signal
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import treadle
from benchmarks.shared.recordings import Audio, audio_files, load, required_data
from benchmarks.shared.timing import RATE_HZ
from treadle.plugins.footsteps.presets import Ground

FOLDERS = {"underbrush": "brush", "puddle": "water", "frozen_snow": "snow"}
CLASSES = list(dict.fromkeys(FOLDERS.get(ground, ground) for ground in Ground.built_in))
STEPS_PER_GROUND, STRIDE_S = 20, 0.7
SEED = 100  # not one that the fit has seen
THIRD_OCTAVE_EDGES_HZ = 1000 * 2 ** (np.arange(-7.5, 11) / 3)  # centres from 200 Hz to 10 kHz
WEIGHTS_KG = (40, 70, 120)


def open_listener() -> Any:
    """Returns the YAMNet tagger of tools/listen.py, which lies beside TREADLE_DATA."""
    sys.path.append(str(required_data("../tools").parent / "tools"))
    return importlib.import_module("listen").Listener()


def our_steps(ground: str, weight_kg: float = 70) -> list[Audio]:
    """Returns 20 synthesised steps on a ground, each in mono."""
    control = [(step * STRIDE_S, "walker.step", 1) for step in range(STEPS_PER_GROUND)]
    settings = {"surface": ground, "walker.steps_per_minute": 0, "steps.weight_kg": weight_kg}
    seconds = STEPS_PER_GROUND * STRIDE_S
    sound = treadle.render("walk", settings=settings, control=control, seconds=seconds, seed=SEED)
    return np.split(sound.headphones.mean(axis=1).astype(float), STEPS_PER_GROUND)


def real_steps(ground: str) -> list[Audio]:
    """Returns recordings of real steps on a ground, in mono, all from one collection.

    Where the file names give the pace, only steps at one walking pace are used.
    """
    folder = f"footsteps/presence/{FOLDERS.get(ground, ground)}"
    takes = "*wander[1-5]*" if ground == "grass" else "*walk*"  # only those of grass rustle
    paths = audio_files(f"{folder}/{takes}") or audio_files(f"{folder}/*")[::-1]
    return [load(path).mean(axis=1) for path in paths]


def power_spectra(steps: list[Audio]) -> Audio:
    """Returns the power of each step in bins of 1 Hz."""
    return np.array([np.abs(fft.rfft(step, RATE_HZ)) ** 2 for step in steps])


def variation_db(steps: list[Audio]) -> float:
    """Returns how much the spectrum varies from step to step, in dB.

    That is the standard deviation of a third-octave band's level against the step's own, as a mean
    over the bands.
    """
    edges = np.round(THIRD_OCTAVE_EDGES_HZ).astype(int)
    bands = np.add.reduceat(power_spectra(steps), edges, axis=1)[:, :-1]
    levels_db = 10 * np.log10(bands / bands.sum(axis=1, keepdims=True))
    return float(levels_db.std(axis=0, ddof=1).mean())


def centroid_hz(steps: list[Audio]) -> float:
    """Returns the spectral centroid of all the steps together."""
    power = power_spectra(steps).sum(axis=0)
    return float(np.average(np.arange(len(power)), weights=power))


def report_spectra(ours: dict[str, list[Audio]]) -> None:
    """Prints a table row of spectral figures for the synthesised steps on each ground.

    It gives their step-to-step variation beside that of real steps, their relative level above 1
    kHz, and their spectral centroid at three body weights.
    """
    print(f"Variation in dB, ours and real; dB above 1 kHz; centroid in Hz at {WEIGHTS_KG} kg")
    for ground, steps in ours.items():
        power = power_spectra(steps).sum(axis=0)
        treble_db = 10 * np.log10(power[1000:].sum() / power.sum())
        varied = f"{variation_db(steps):.1f} | {variation_db(real_steps(ground)):.1f}"
        centroids = " | ".join(f"{centroid_hz(our_steps(ground, kg)):.0f}" for kg in WEIGHTS_KG)
        print(f"| {ground} | {varied} | {treble_db:.1f} | {centroids} |")
    print()


def cepstral_features(step: Audio) -> Audio:
    """Returns a feature vector of a step: statistics of its mel cepstra, and the times at which
    given fractions of its energy have arrived.

    They differ from the features that the grounds were fitted to match.
    """
    step = np.pad(step / np.abs(step).max(), (512, RATE_HZ))[: round(0.6 * RATE_HZ)]
    hz, times_s, power = signal.spectrogram(step, RATE_HZ, "hann", 1024, 768)
    corners_hz = 700 * (np.geomspace(1 + 40 / 700, 1 + 15_000 / 700, 42) - 1)
    mel = np.array([np.interp(hz, corners_hz[i : i + 3], [0, 1, 0]) for i in range(40)]) @ power
    level = mel.sum(axis=0)
    cepstra = fft.dct(np.log(mel + 1e-7 * mel.max()), axis=0, norm="ortho")[1:16]
    active = cepstra[:, level > 1e-3 * level.max()]
    quartiles_s = np.interp([0.25, 0.5, 0.75, 0.95], np.cumsum(level) / level.sum(), times_s)
    return np.concatenate([active.mean(axis=1), active.std(axis=1), np.log(quartiles_s)])


def report_ranks(listener: Any) -> None:
    """Prints the rank of the class "Walk, footsteps" in the YAMNet audio tagger's scores, for a
    synthesised walk on each ground."""

    def rank(ground: str, mics: Path | None) -> int:
        sound = treadle.render("walk", input=mics, settings={"surface": ground}, seed=SEED)
        scores, _ = listener.hear(sound.headphones.mean(axis=1), RATE_HZ)
        return int(listener.rank(scores, "Walk, footsteps"))

    floors = audio_files("walking/esc50/hard_floor/*")
    ranks = {g: (rank(g, None), np.median([rank(g, f) for f in floors])) for g in Ground.built_in}
    print('Rank of "Walk, footsteps" among 521, from the walker and from hard-floor recordings')
    for ground, (walker, recorded) in [*ranks.items(), ("median", np.median([*ranks.values()], 0))]:
        print(f"  {ground:14}{walker:6g}{recorded:6g}")


def report_classifier(name: str, describe: Any, ours: dict[str, list[Audio]]) -> None:
    """Trains a classifier of grounds on real steps, and prints its confusion matrix for the
    synthesised steps in `ours`.

    `describe` turns a step into features.
    """
    paths = [path for label in CLASSES for path in audio_files(f"footsteps/*/{label}/*")]
    features = np.array([describe(load(path).mean(axis=1)) for path in paths])
    labels, sources = (np.array([path.parts[at] for path in paths]) for at in (-2, -3))

    def ranked(trained_on: Any, examples: Any) -> Any:
        model = LogisticRegression(C=0.1, class_weight="balanced", max_iter=2000)
        model = make_pipeline(StandardScaler(), model).fit(features[trained_on], labels[trained_on])
        return model.classes_[np.argsort(-model.predict_proba(examples))]

    print(f"\n{name}, trained on {len(paths)} real steps of {len(CLASSES)} grounds")
    made = np.array([describe(step) for steps in ours.values() for step in steps])
    guesses = ranked(slice(None), made).reshape(len(ours), STEPS_PER_GROUND, -1)
    print(f"| Ours | {' | '.join(CLASSES)} | In top three |")
    hits = []
    for ground, guessed in zip(ours, guesses, strict=True):
        hits.append(np.mean((guessed[:, :3] == FOLDERS.get(ground, ground)).any(axis=1)))
        counts = " | ".join(str(np.sum(guessed[:, 0] == label) or "") for label in CLASSES)
        print(f"| {ground} | {counts} | {hits[-1]:.0%} |")
    print(f"In the top three: {np.mean(hits):.0%} of our steps")
    for source in sorted(set(sources) - {"presence"}):
        unseen = sources == source
        found = (ranked(~unseen, features[unseen])[:, :3] == labels[unseen, None]).any(axis=1)
        print(f"  real steps of {source}, left out of training: {found.mean():.0%}")


def draw(ours: dict[str, list[Audio]], path: str) -> None:
    """Draws the spectrograms of three of our steps and three real ones for each ground."""
    figure = Figure(figsize=(13, 13), layout="constrained")
    panels = iter(figure.subplots(len(ours) // 2, 4, sharex=True, sharey=True).flat)
    for ground, steps in ours.items():
        real = (f"real {FOLDERS.get(ground, ground)}", real_steps(ground)[:3])
        for title, shown in ((ground, steps[:3]), real):
            sound = np.concatenate([np.pad(step, (960, RATE_HZ))[: RATE_HZ // 2] for step in shown])
            hz, times_s, power = signal.spectrogram(sound, RATE_HZ, "hann", 512, 448, 1024)
            level_db = 10 * np.log10(power[1:] * hz[1:, None] + 1e-20)
            panel = next(panels)
            panel.pcolormesh(times_s, hz[1:], level_db, vmin=level_db.max() - 55, cmap="magma")
            panel.set(title=title, yscale="log", ylim=(50, 20_000))
    figure.supxlabel("Seconds")
    figure.supylabel("Hz")
    figure.savefig(path, dpi=100)


def main() -> None:
    """Prints every comparison, and draws the picture if a path is given."""
    required_data("footsteps", "walking")
    listener, ours = open_listener(), {ground: our_steps(ground) for ground in Ground.built_in}
    if len(sys.argv) > 1:
        draw(ours, sys.argv[1])
    report_spectra(ours)
    report_ranks(listener)
    report_classifier("Mel cepstra", cepstral_features, ours)
    report_classifier("YAMNet embeddings", lambda step: listener.hear(step, RATE_HZ)[1], ours)


if __name__ == "__main__":
    main()
