"""Measures the accuracy and speed of personal HRTF calibration.

It uses simulated listeners, whose true HRTFs were held out of the HRTF generator's training.

python -m benchmarks.quality.hrtf.personal [--timing] [--models FOLDER]
"""

import argparse
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.shared.hrtf import cipic
from benchmarks.shared.hrtf.localisation import Localiser, PointingListener
from benchmarks.shared.hrtf.personal import calibrated, delay_error_s, rms
from benchmarks.shared.hrtf.rivals import HybridCma, PcaGenerator
from benchmarks.shared.timing import Runner, processor
from treadle.cli.hrtf.calibrate import DEFAULT_COMPARISONS
from treadle.cli.hrtf.train import DEFAULT_STEPS
from treadle.engine.graph.patch import Patch
from treadle.plugins.binaural import Hrtf
from treadle.plugins.binaural.sphere import Floats
from treadle.studio.personal_hrtf import Calibration, stimulus
from treadle.studio.personal_hrtf.cues import (
    Cues,
    cues_of,
    heard,
    hrtf_of,
    spectral_distance_db,
)
from treadle.studio.personal_hrtf.generator import Generator
from treadle.studio.personal_hrtf.grid import nearest_rows
from treadle.studio.personal_hrtf.heads import Heads
from treadle.studio.personal_hrtf.listener import SimulatedListener, simulate_listener
from treadle.studio.personal_hrtf.optimiser import Optimiser
from treadle.studio.personal_hrtf.space import Space
from treadle.studio.shared.training import Schedule

# Every fifth person served to choose the network and the optimisers' settings, and is never scored.
TUNING_EVERY = 5
FOLDS = 5
COUNTS = (12, 24, 48, 100, 200)
OTHER_SETS = ("sofa/libmysofa/FHK_HRIR_L2354.sofa", "sofa/pyfar/hrirs.sofa")
COLUMNS = "   LSD  at equal level  wins  delay µs  front-back %  quadrant %  polar °"


def levels_db(hrtf: Hrtf, grid_deg: Floats) -> Floats:
    """Returns an HRTF set's magnitude spectra in dB from 200 Hz to 16 kHz, at the directions
    `grid_deg`.

    They come straight from its impulse responses. The set must have the grid and sample rate of the
    CIPIC database.
    """
    hz = np.fft.rfftfreq(256, 1 / hrtf.rate_hz)
    spectra = np.fft.rfft(hrtf.responses[nearest_rows(hrtf.directions_deg, grid_deg)], 256)
    return 20 * np.log10(np.abs(spectra[..., (hz >= 200) & (hz <= 16_000)]) + 1e-9)


def generated_sets(ears: Cues, spaces: dict[str, Space], seed: int) -> Iterator[tuple[str, Cues]]:
    """Yields a label and the personalised HRTF cues for each combination of generator, optimiser
    and simulated listener.

    `ears` holds the listener's true cues. For each generator, a direct fit to them comes first.
    """
    for name, space in spaces.items():
        blender = space.blender
        point = np.tensordot(space.axes, heard(ears) - space.mean, 3) / space.mean.size
        yield f"{name}: fitted to the measurement", blender.cues(space.blend(point))
        listeners = {
            "": SimulatedListener(ears, blender, seed=seed),
            ", by where it points": PointingListener(ears, blender, seed=seed),
        }
        if name == "autoencoder":
            listeners |= {
                ", 3 times as coarse": SimulatedListener(ears, blender, coarseness=3, seed=seed),
                ", 3 in 10 wrong": SimulatedListener(ears, blender, wrong=0.3, seed=seed),
                ", half wrong": SimulatedListener(ears, blender, wrong=0.5, seed=seed),
            }
        for kind, listener in listeners.items():
            is_usual = name == "autoencoder" and not kind
            optimisers: dict[str, Optimiser | HybridCma] = {"Bayesian": Optimiser(space)}
            if is_usual:
                optimisers["CMA-ES on weights"] = HybridCma.on_weights(space, seed)
                optimisers["CMA-ES on axes"] = HybridCma.on_axes(space, seed)
            for method, optimiser in optimisers.items():
                counts = COUNTS if is_usual else (DEFAULT_COMPARISONS,)
                for count, cues in calibrated(optimiser, space, listener, seed, counts):
                    yield f"{name}: {method}, {count} answers{kind}", cues


def trained(heads: Heads, path: Path) -> Generator:
    """Returns the generator stored at `path`, after training it on `heads` if it is not there."""
    if not path.exists():
        from treadle.studio.personal_hrtf.training import Trainer

        Trainer(heads, Schedule(steps=DEFAULT_STEPS)).run().save(path)
    return Generator.load(path)


def held_out(models: Path, people: list[Hrtf], heads: Heads) -> None:
    """Prints the errors of each way of personalising HRTFs, by five-fold cross-validation over the
    measured people."""
    grid_deg = heads.directions_deg
    measured = np.array([levels_db(person, grid_deg) for person in people])
    kemar = cues_of(Hrtf.load("kemar"), grid_deg)
    mannequin = cipic.subject(cipic.MANNEQUINS[0])
    mannequin_set = cues_of(mannequin, grid_deg), levels_db(mannequin, grid_deg)
    scored = [person for person in range(len(people)) if person % TUNING_EVERY]
    rows = defaultdict(list)
    for fold in range(FOLDS):
        strangers = scored[fold::FOLDS]
        known = [person for person in range(len(people)) if person not in strangers]
        seen = Heads(grid_deg, heads.cues[known])
        generator = trained(seen, models / f"without-{'-'.join(map(str, strangers))}.model")
        spaces = {"autoencoder": Space(generator), "PCA": Space(PcaGenerator(seen))}
        # Nobody hears the level of a set, so generated ones get that of the people known.
        usual_db = measured[known].mean()
        for person in strangers:
            ears, own_db = heads.cues[person], measured[person]
            others = {it: rms(measured[it] - own_db) for it in range(len(people)) if it != person}
            best = min(others, key=others.__getitem__)
            anyone = np.random.default_rng(person).choice(list(others))
            sets = {
                "own ears": (ears, own_db),
                "another person": (heads.cues[anyone], measured[anyone]),
                "the best other person": (heads.cues[best], measured[best]),
                "the mean": (seen.cues.mean(axis=0), measured[known].mean(axis=0)),
                "CIPIC's KEMAR": mannequin_set,
            }
            for name, cues in [("MIT's KEMAR", kemar), *generated_sets(ears, spaces, person)]:
                sets[name] = cues, levels_db(hrtf_of(cues, grid_deg, name), grid_deg) + usual_db
            localiser = Localiser(ears, grid_deg)
            for name, (cues, set_db) in sets.items():
                distance_db, delay_s = rms(set_db - own_db), delay_error_s(cues, ears)
                figures = distance_db, (set_db - own_db).std(), distance_db < others[best]
                rows[name].append([*figures, 1e6 * delay_s, *localiser.errors(cues)])
    print(f"Means of {len(scored)} people. A win is an LSD below the best other person's.")
    print(f"{'':60}{COLUMNS}")
    for name, row in rows.items():
        lsd, equal, wins, delay, front_back, quadrant, polar = np.mean(row, axis=0)
        print(
            f"{name:60}{lsd:6.2f}{equal:16.2f}{wins * len(row):6.0f}{delay:10.0f}"
            f"{front_back:14.1f}{quadrant:12.1f}{polar:9.1f}"
        )


def other_heads(heads: Heads) -> None:
    """Prints the log-spectral distance to each dummy head's HRTFs, before and after a simulated
    calibration with the built-in generator."""
    print("\nThe shipped generator and artificial heads: LSD at equal level")
    targets = {f"CIPIC {number}": cipic.subject(number) for number in cipic.MANNEQUINS}
    targets["MIT's KEMAR"] = Hrtf.load("kemar")
    targets |= {name: Hrtf.load(cipic.folder().parents[1] / name) for name in OTHER_SETS}
    for name, target in targets.items():
        before_db, after_db = simulate_listener(Calibration(), target, DEFAULT_COMPARISONS)
        ears = cues_of(target, heads.directions_deg)
        best_db = min(spectral_distance_db(person, ears) for person in heads.cues)
        print(f"{name:36} from {before_db:.2f} to {after_db:.2f} dB; best person {best_db:.2f}")


def timing(folder: Path) -> None:
    """Prints the time from a listener's answer in an HRTF calibration until the next pair of sounds
    is ready for the audio thread."""
    started_s = time.perf_counter()
    calibration = Calibration(folder / "timing.answers")
    print(f"{processor()}\nOpening: {time.perf_counter() - started_s:.2f} s")
    times_s = []
    for number in range(10):
        started_s, started_cpu_s = time.perf_counter(), time.process_time()
        calibration.answer(1 + number % 5)
        stimulus(calibration.pair, "ab")(patch := Patch(0))
        Runner(patch)
        times_s.append([time.perf_counter() - started_s, time.process_time() - started_cpu_s])
    (wall_s, cpu_s), (worst_s, _) = np.median(times_s, axis=0), np.max(times_s, axis=0)
    print(f"Next pair: {wall_s:.2f} s ({cpu_s:.2f} s of CPU), at worst {worst_s:.2f} s\n")


def main() -> None:
    """Prints the timing, and unless `--timing` is given the accuracy."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--timing", action="store_true", help="only the time to the next pair")
    parser.add_argument("--models", type=Path, help="a folder that keeps the folds' generators")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        timing(Path(scratch))
        if not arguments.timing:
            people = cipic.people()
            heads = Heads.of(people)
            held_out(arguments.models or Path(scratch), people, heads)
            other_heads(heads)


if __name__ == "__main__":
    main()
