"""Measures material transfer, which makes a sound seem to come from another material, against
baselines that swap spectral envelopes.

python -m benchmarks.quality.materials.transfer [MODEL]...

It needs TREADLE_DATA, and by default measures the built-in model.
"""

import sys
from collections.abc import Callable, Sequence

import numpy as np
from scipy import signal

from benchmarks.quality.materials.transfer_data import UNSEEN_SOURCES, learned_and_held_out, unseen
from benchmarks.quality.materials.transfer_judge import Judge
from benchmarks.shared.recordings import Audio, load, onset_frame
from benchmarks.shared.timing import RATE_HZ
from treadle.engine.files.downmix import mono
from treadle.plugins.learned.model_file import LearnedModel
from treadle.plugins.transfer.bands import CENTRES_HZ, FLOOR_BELS, band_powers, band_weights, bels
from treadle.plugins.transfer.model import load_model, voicings_of
from treadle.plugins.transfer.stream import Stream, stream_latency_frames
from treadle.studio.materials.transfer.accuracy import frames_classified_correctly
from treadle.studio.materials.transfer.clips import Clips, colour_of

Method = Callable[[Audio, str, int], Audio]
# A sound and the material that it is to become.
Trial = tuple[Audio, str]
TRIALS_PER_TARGET = {"held-out files": 6, "unseen steps": 4, "clicks": 2}
TRIAL_FRAMES = round(0.65 * RATE_HZ)


def by_model(model: LearnedModel) -> Method:
    """Returns a function that converts a sound to a target material with a learned model, and
    removes the model's latency."""

    def transfer(samples: Audio, target: str, seed: int) -> Audio:
        stream, late = Stream(model, RATE_HZ), stream_latency_frames(RATE_HZ)
        stream.seed(seed)
        padded = np.pad(samples, (0, late))
        return stream(padded[:, None], np.full(len(padded), model.index_of(target)))[late:]

    return transfer


def by_envelope_swap(model: LearnedModel) -> Method:
    """Returns a baseline method: one filter from the input's mean spectrum to the material's."""
    colours = [voicing.colour for voicing in voicings_of(model)]

    def transfer(samples: Audio, target: str, seed: int) -> Audio:
        change_bels = colours[model.index_of(target)] - colour_of(band_powers(samples, RATE_HZ))
        size = 2 * len(samples)
        curve = np.interp(np.fft.rfftfreq(size, 1 / RATE_HZ), CENTRES_HZ, change_bels)
        return np.fft.irfft(np.fft.rfft(samples, size) * 10 ** (curve / 2))[: len(samples)]

    return transfer


def by_swap_in_frames(model: LearnedModel) -> Method:
    """Returns a baseline method that gives every frame of 21 ms the material's spectrum.

    Each frame keeps its power and its phases.
    """
    colours = [voicing.colour for voicing in voicings_of(model)]

    def transfer(samples: Audio, target: str, seed: int) -> Audio:
        hz, _, spectra = signal.stft(samples, RATE_HZ, nperseg=1024, noverlap=768)
        powers = np.abs(spectra.T) ** 2 @ band_weights(hz)
        fractions = powers / (powers.sum(axis=1, keepdims=True) + 1e-40)
        change_bels = colours[model.index_of(target)] - bels(fractions + 10**FLOOR_BELS)
        curves = np.transpose([np.interp(hz, CENTRES_HZ, frame) for frame in change_bels])
        return signal.istft(spectra * 10 ** (curves / 2), noverlap=768)[1][: len(samples)]

    return transfer


def trials(sounds: Sequence[tuple[Audio, str]], targets: Sequence[str], count: int) -> list[Trial]:
    """Returns `count` test cases for each target material, each an input sound of another material
    paired with the target.

    The sounds start at a random offset within an analysis hop, and peak between -50 and -10 dBFS.
    """
    random, found = np.random.default_rng(0), []
    for target in targets:
        others = [sound for sound, label in sounds if label != target]
        for index in random.choice(len(others), count, replace=False):
            sound = others[index] / np.abs(others[index]).max() * 10 ** random.uniform(-2.5, -0.5)
            padded = np.pad(sound, (random.integers(2000, 3000), TRIAL_FRAMES))
            found.append((padded[:TRIAL_FRAMES], target))
    return found


def whole_files(clips: Clips) -> list[tuple[Audio, str]]:
    """Returns each recording's whole file with its label, with whatever comes before the onset."""
    paths = {clip.path: label for label in clips for clip in clips[label]}
    return [(mono(load(path)), label) for path, label in paths.items()]


def length_s(samples: Audio) -> float:
    """Returns the time from the onset until 95% of the energy has come."""
    energy = np.cumsum(samples[onset_frame(samples) :] ** 2)
    return float(np.searchsorted(energy, 0.95 * energy[-1]) / RATE_HZ)


def peak_db(samples: Audio) -> float:
    """Returns the level of a sound's loudest analysis frame."""
    return float(10 * np.log10(band_powers(samples, RATE_HZ).sum(axis=1).max()))


def report(method: Method, tried: Sequence[Trial], judges: Sequence[Judge], real: Clips) -> str:
    """Runs a transfer method on the test cases, and returns a line of results.

    The line gives how often each classifier hears the target material, and the errors in onset
    time, duration and level.
    """
    made = [method(sound, target, seed) for seed, (sound, target) in enumerate(tried)]
    targets = [target for _, target in tried]
    pairs = [(sound, output) for (sound, _), output in zip(tried, made, strict=True)]
    shifts_ms = np.abs([onset_frame(a) - onset_frame(b) for a, b in pairs]) * 1000 / RATE_HZ
    levels_db = np.percentile([peak_db(b) - peak_db(a) for a, b in pairs], [5, 50, 95])
    usual_s = {label: np.median([length_s(clip.samples) for clip in real[label]]) for label in real}
    ratios = [length_s(it) / usual_s[target] for it, target in zip(made, targets, strict=True)]
    heard = " and ".join(f"{np.mean(judge.agrees(made, targets)):.1%}" for judge in judges)
    return (
        f"heard as the target {heard}; onset within 20 ms "
        f"{np.mean(shifts_ms <= 20):.1%}, median {np.median(shifts_ms):.1f} ms; length off by "
        f"x{np.exp(np.median(np.abs(np.log(np.add(ratios, 1e-6))))):.2f}; "
        "level {1:+.1f} dB ({0:+.1f} to {2:+.1f})".format(*levels_db)
    )


def named(judge: Judge, clips: Clips) -> str:
    """Returns a phrase that gives a material classifier's accuracy on these real recordings."""
    rows = [(clip.samples, label) for label in clips for clip in clips[label]]
    right = judge.agrees([sound for sound, _ in rows], [label for _, label in rows])
    return f"{np.mean(right):.1%} of {len(rows)} clips"


def main() -> None:
    """Prints the material classifiers' accuracy on real recordings, and then each transfer method's
    results on each kind of input."""
    models = [load_model(path) for path in sys.argv[1:]] or [load_model()]
    learned, held_out = learned_and_held_out()
    labels, judge = list(learned), Judge(learned)
    sources = {name: unseen(pattern) for name, pattern in UNSEEN_SOURCES.items()}
    known = {"held-out files": held_out} | {
        name: {label: clips[label] for label in clips if label in labels}
        for name, clips in sources.items()
    }
    print(f"{len(labels)} materials, learned from {sum(map(len, learned.values()))} clips")
    # The first has heard the very clips that the model is voiced like.
    judges = judge, Judge(held_out)
    print(f"A second judge, of the held-out clips alone, names {named(judges[1], learned)}")
    for name, clips in known.items():
        print(f"{name}: the judge names {named(judge, clips)}")
        for model in models:
            hits = frames_classified_correctly(model, clips)
            print(f"  {model.source}: the encoder names {np.mean(hits):.1%} of {len(hits)} frames")
    random = np.random.default_rng(0)
    inputs = {
        "held-out files": whole_files(held_out),
        "unseen steps": whole_files(sources["C-Dogs steps"]) + whole_files(sources["Kenney steps"]),
        "clicks": [(random.normal(size=240) * np.exp(-np.arange(240) / 40), "") for _ in range(9)],
    }
    methods = {model.source: by_model(model) for model in models}
    methods["envelope swap"] = by_envelope_swap(models[0])
    methods["envelope swap in frames"] = by_swap_in_frames(models[0])
    for name, sounds in inputs.items():
        tried = trials(sounds, labels, TRIALS_PER_TARGET[name])
        print(f"From {name}, {len(tried)} transfers:")
        for title, method in methods.items():
            print(f"  {title}: {report(method, tried, judges, learned)}", flush=True)
    for model in models:
        peak = max(np.abs(by_model(model)(np.zeros(RATE_HZ), it, 0)).max() for it in labels)
        print(f"{model.source}: silence gives a peak of {peak:g}")


if __name__ == "__main__":
    main()
