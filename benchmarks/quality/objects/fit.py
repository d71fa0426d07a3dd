"""Measures `object fit` against known modes and real hits, and the cost of playing an object.

python -m benchmarks.quality.objects.fit [--timing] [--picture PNG]
"""

import argparse
import time
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks.shared.objects.hits import hit_of, random_modes, worst_errors
from benchmarks.shared.recordings import Audio, audio_files, load
from benchmarks.shared.timing import RATE_HZ, Runner, best_of, processor
from treadle import Patch, TreadleError, render
from treadle.engine.files.audio import ArrayInput
from treadle.plugins import Modes, ObjectPlayer, SoundingObject
from treadle.plugins.modal.modes import TIME_CONSTANTS_PER_DECAY
from treadle.studio.objects.fit.fitting import fit_hit
from treadle.studio.objects.fit.poles import PoleFitter

CLIPS, FIRST_SEED = 20, 1000
PICTURED = ("glass_light_002", "metal_medium_001", "tin_medium_001", "plank_medium_002")


def ideal_fit(sound: Audio, true: Modes) -> Modes:
    """Returns the modes that least squares finds when it starts at the true ones.

    That is the best that the noise allows.
    """
    fitter = PoleFitter(sound[:, None], max_fall=1)
    fitter.penalty = 1e-12
    start = (2j * np.pi * true.frequencies_hz - TIME_CONSTANTS_PER_DECAY / true.decays_s) / RATE_HZ
    poles = fitter.refined(start, 1e-9, 30).poles * RATE_HZ
    return Modes(poles.imag / (2 * np.pi), -TIME_CONSTANTS_PER_DECAY / poles.real)


def known_modes() -> None:
    """Prints how often modal fitting recovers known modes in noise, as pairs of modes move closer
    in frequency."""
    for spacing in (2, 1, 0.5, 0.25):
        errors, extra = [], 0
        for seed in range(FIRST_SEED, FIRST_SEED + CLIPS):
            rng = np.random.default_rng(seed)
            true = random_modes(rng, spacing)
            sound = hit_of(true, 1.5, snr_db=40, seed=seed, phases=rng.uniform(0, 7, len(true)))
            found = fit_hit(ArrayInput(sound, RATE_HZ)).object.modes
            errors.append([worst_errors(each, true) for each in (found, ideal_fit(sound, true))])
            extra += max(len(found) - len(true), 0)
        passed, ideal = (np.array(errors) < (0.001, 0.1)).all(axis=2).sum(axis=0)
        pitch, decay = np.median(errors, axis=0)[0]
        print(
            f"pairs {spacing:g} bandwidths apart: {passed} of {CLIPS} clips pass (ideal fit "
            f"{ideal}); worst mode of the median clip {pitch:.3%} and {decay:.1%}; {extra} false"
        )


def band_powers(sound: Audio) -> Audio:
    """Returns a sound's third-octave band powers in frames of 21 ms, shaped (bands, frames)."""
    hz, _, spectra = signal.stft(sound, RATE_HZ, nperseg=1024)
    firsts = np.unique(np.searchsorted(hz, np.geomspace(80, 16_000, 24)))
    return np.add.reduceat(np.abs(spectra) ** 2, firsts)[:-1]


def distance_db(sound: Audio, real: Audio) -> float:
    """Returns the mean difference between two sounds' band levels, at equal energy.

    Only the cells in which either is within 60 dB of the loudest count.
    """
    mine, true = band_powers(sound), band_powers(real)
    mine *= true.sum() / mine.sum()
    floor = 1e-6 * true.max()
    errors_db = 10 * np.abs(np.log10((mine + floor) / (true + floor)))
    return float(errors_db[np.maximum(mine, true) > floor].mean())


def played(thing: SoundingObject, frames: int) -> Audio:
    """Returns the sound of one hard hit on an object."""
    patch = Patch()
    patch.headphones(ObjectPlayer(thing, hardness=1, score=[(0, "hit", (0, 0, 0, 1))]))
    return render(patch, seconds=frames / RATE_HZ).headphones[:, 0].astype(float)


def beside(path: Path) -> tuple[Audio, Audio, Audio, float]:
    """Fits a sounding object to a recorded hit, for comparison with the recording.

    Returns the recording, the object's sound, its sound without the residual, and the fit's CPU
    seconds.
    """
    started_s = time.process_time()
    fit = fit_hit(path)
    cpu_s = time.process_time() - started_s
    real = load(path).mean(axis=1)[round(fit.onset_s * RATE_HZ) :]
    real -= np.median(real)
    bare = SoundingObject(fit.object.modes)
    return real, played(fit.object, len(real)), played(bare, len(real)), cpu_s


def real_hits() -> None:
    """Prints for each material the spectral distance between recorded hits and the objects fitted
    to them."""
    for material in ("glass", "metal", "plate", "soft", "wood"):
        rows, refused, other = [], 0, None
        for path in audio_files(f"impacts/kenney/{material}/impact_*"):
            try:
                real, whole, bare, cpu_s = beside(path)
            except TreadleError:
                refused += 1
                continue
            take = np.nan
            # The files come in sets of takes, numbered from 000.
            if other is not None and not path.stem.endswith("000"):
                take = distance_db(np.pad(other, (0, len(real)))[: len(real)], real)
            rows.append((distance_db(whole, real), distance_db(bare, real), take, cpu_s))
            other = real
        if rows:
            whole_db, bare_db, take_db, _ = np.nanmedian(rows, axis=0)
            print(
                f"{material}, {len(rows)} hits ({refused} refused): {whole_db:.1f} dB, modes alone "
                f"{bare_db:.1f}, another take {take_db:.1f}; slowest {np.max(rows, 0)[3]:.1f} s"
            )


def draw(path: Path) -> None:
    """Draws the spectra and spectrograms of four real hits beside those of their objects."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 5.2), layout="constrained")
    for name, column in zip(PICTURED, figure.subplots(3, len(PICTURED)).T, strict=True):
        real, whole, _, _ = beside(audio_files(f"impacts/kenney/*/impact_{name}.ogg")[0])
        whole *= real.std() / whole.std()
        for sound, label, axes in zip(
            (real, whole), ("recorded", "played"), column[1:], strict=True
        ):
            levels_db = 20 * np.log10(np.abs(np.fft.rfft(sound, 2**16)) + 1e-9)
            column[0].semilogx(
                np.fft.rfftfreq(2**16, 1000 / RATE_HZ), levels_db, lw=0.7, label=label
            )
            hz, times_s, spectra = signal.stft(
                sound[: RATE_HZ // 4], RATE_HZ, nperseg=512, noverlap=448
            )
            levels_db = 20 * np.log10(np.abs(spectra) + 1e-9)
            axes.pcolormesh(times_s, hz / 1000, levels_db, vmin=-85, vmax=-15, cmap="magma")
            axes.set(ylim=(0, 14), title=f"{label}, kHz by s")
        column[0].set(title=f"{name[:-4]}, dB by kHz", xlim=(0.05, 18), ylim=(-25, 60))
    figure.axes[0].legend(loc="lower left")
    figure.savefig(path, dpi=85)


def timing() -> None:
    """Prints the CPU time of a fit, and the cost of an ObjectPlayer in several uses."""
    clip = hit_of(random_modes(np.random.default_rng(0), 1), 1.5, snr_db=40)
    started_s = time.process_time()
    fit_hit(ArrayInput(clip, RATE_HZ))
    print(f"fit of 16 modes in 1.5 s: {time.process_time() - started_s:.2f} s")
    seconds, count = 2, 8
    scores = {
        "silent": [],
        "hit 10 times a second": [(n / 10, "hit", (n / 200, 0, 0, 1)) for n in range(20)],
        "scraped and rolled on": [
            (n / 60, touch, (n / 1200, 0, 0, 0.5))
            for n in range(120)
            for touch in ("scrape", "roll")
        ],
    }
    things = {
        "bowl, 48 modes": SoundingObject.load("bowl"),
        "512 modes": SoundingObject(Modes(np.geomspace(100, 12_000, 512))),
    }

    def cpu_s(thing: SoundingObject, name: str, count: int) -> float:
        patch = Patch()
        for _ in range(count):
            patch.headphones(ObjectPlayer(thing, score=scores[name], gain_db=-20))
        return Runner(patch).run(seconds * RATE_HZ)[0]

    for title, thing in things.items():
        for name in scores:
            best = best_of(
                {str(n): lambda t=thing, s=name, n=n: cpu_s(t, s, n) for n in (0, count)}
            )
            print(
                f"{title}, {name}: {(best[str(count)] - best['0']) / count / seconds:.2%} of a core"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--timing", action="store_true", help="only the timings")
    parser.add_argument("--picture", type=Path, help="only draw real hits beside their objects")
    options = parser.parse_args()
    if options.picture:
        draw(options.picture)
    else:
        print(processor())
        timing()
        if not options.timing:
            known_modes()
            real_hits()
