"""Turns a recorded hit into a sounding object: its modes, and a residual."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from treadle.engine.errors import TreadleError, checked_integer
from treadle.engine.files.audio import AudioInput, FileInput
from treadle.plugins.modal.modes import TIME_CONSTANTS_PER_DECAY, Modes
from treadle.plugins.sounding_object.asset import Parts, SoundingObject, with_parts
from treadle.plugins.sounding_object.voicing import MAX_HZ, audibility
from treadle.studio.objects.fit.clip import find_hit
from treadle.studio.objects.fit.poles import Complexes, Numbers, Solution, ringing
from treadle.studio.objects.fit.residual import residual_of
from treadle.studio.objects.fit.search import SIGNIFICANT, noise_spectrum, search

DEFAULT_MODES, MAX_FITTED_MODES = 64, 256
MIN_HZ = 20.0
# A pole that falls by less than this over the clip, which is 1 dB, is a hum.
MIN_FALL_NEPERS = 0.115
# A mode is measured after the blow or the clipping, and grows as it is traced back to the onset.
# A short one is largely an artefact of the blow, and is trusted with little of that.
MAX_GROWTH, GROWTH_BY_DECAY_S = (2.0, 30.0), 1 / 0.015
# How far the energy of overlapping modes may be off before their gains are corrected.
TOLERANCE = 1.4


@dataclass(frozen=True)
class Fit:
    """A Fit holds the sounding object (modal model) that was fitted to a recorded hit, and the
    quality of the fit.

    `explained` is the fraction of the free decay's energy that the modes account for.

    The modes' gains are their amplitudes at the onset, on the recording's own scale. The sign of a
    gain approximates the mode's phase.
    """

    object: SoundingObject
    onset_s: float
    explained: float
    notes: tuple[str, ...]


def fit_hit(clip: str | os.PathLike[str] | AudioInput, max_modes: int = DEFAULT_MODES) -> Fit:
    """Fits up to `max_modes` modes and a residual to the hit in a recording.

    `clip` is a sound file, or ArrayInput(samples, rate_hz).
    """
    max_modes = checked_integer("the number of modes", max_modes, 1, MAX_FITTED_MODES)
    source = clip if isinstance(clip, AudioInput) else FileInput(Path(clip))
    name = str(source.path) if isinstance(source, FileInput) else "the clip"
    hit = find_hit(source, name)
    free = hit.samples[hit.free_from :]
    # A hum or a rumble takes a pole too, and must leave some for the modes.
    found = search(free, hit.rate_hz, max(max_modes, 8))

    kept, foreign = _modes_and_hum(found, free, hit.rate_hz, max_modes)
    if not len(kept):
        raise TreadleError(
            f"nothing in {name} rings and decays above its noise. "
            "Record one hit of something that rings, from nearer by."
        )
    poles, amplitudes = found.poles[kept], found.amplitudes[kept]
    decays_s = TIME_CONSTANTS_PER_DECAY / (-poles.real * hit.rate_hz)
    max_log_growth = np.log(np.clip(GROWTH_BY_DECAY_S * decays_s, *MAX_GROWTH))
    back = np.minimum(-poles.real * hit.free_from, max_log_growth) - 1j * poles.imag * hit.free_from
    at_onset = amplitudes * np.exp(back)[:, None]

    hum = ringing(found.poles[foreign], found.amplitudes[foreign], len(free))
    model = np.concatenate(
        [ringing(poles, at_onset, hit.free_from), ringing(poles, amplitudes, len(free))]
    )
    sound = hit.samples - np.pad(hum, ((hit.free_from, 0), (0, 0)), "edge")
    sound[hit.clipped] = model[hit.clipped]
    gains = _levelled(_signed_gains(poles, at_onset), poles, sound, model)
    modes = Modes(poles.imag * hit.rate_hz / (2 * np.pi), decays_s, gains)
    played = _as_played(poles, gains, len(sound))
    residual = residual_of(hit, sound[:, 0], model[:, 0], played[:, 0])
    missed = ((sound - model)[hit.free_from :] ** 2).sum() / (sound[hit.free_from :] ** 2).sum()
    explained = max(1 - float(missed), 0.0)
    return Fit(with_parts(modes, Parts(residual=residual)), hit.onset_s, explained, hit.notes)


def _modes_and_hum(
    found: Solution, free: Numbers, rate_hz: int, max_modes: int
) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Classifies the fitted poles as decaying modes, or as steady hum or DC offset.

    Returns the indices of the `max_modes` most audible modes in order of frequency, and a mask of
    the poles that are hum or offset.
    """
    hz, falls = found.poles.imag * rate_hz / (2 * np.pi), -found.poles.real * len(free)
    rest = free - ringing(found.poles, found.amplitudes, len(free))
    noise = np.interp(found.poles.imag, *noise_spectrum(rest))
    # A slow fall explains about this much more than a steady tone would.
    evidence = found.worths * falls**2 / 12
    foreign = (falls < MIN_FALL_NEPERS) | (evidence < SIGNIFICANT * noise) | (hz < MIN_HZ)
    rings = np.flatnonzero(~foreign & (hz <= min(MAX_HZ, 0.49 * rate_hz)))
    kept = rings[np.argsort(-found.worths[rings] * audibility(hz[rings]))][:max_modes]
    return kept[np.argsort(hz[kept])], foreign


def _as_played(poles: Complexes, gains: Numbers, frames: int) -> Numbers:
    """Synthesises the modes as an ObjectPlayer plays them, with each starting as a sine."""
    return ringing(poles, np.asarray(-1j * gains[:, None], complex), frames)


def _signed_gains(poles: Complexes, amplitudes: Complexes) -> Numbers:
    """Converts the modes' complex amplitudes to real gains, whose signs approximate their phases.

    An ObjectPlayer starts every mode in sine phase. The signs are chosen so that modes that overlap
    in frequency reinforce or cancel each other as they did in the recording.
    """
    overlaps = -1 / (poles[:, None] + poles.conj())
    shared = (amplitudes @ amplitudes.conj().T * overlaps).real
    sizes = np.linalg.norm(amplitudes, axis=1)
    gains = np.zeros(len(poles))
    for index in np.argsort(-shared.diagonal()):
        agreement = gains * overlaps[index].real @ shared[index]
        gains[index] = sizes[index] if agreement >= 0 else -sizes[index]
    return gains


def _levelled(gains: Numbers, poles: Complexes, sound: Numbers, model: Numbers) -> Numbers:
    """Returns the modal gains rescaled so that the synthesised energy around each mode's frequency
    is close to the recorded energy.

    This corrects the errors of interference that remain when phases are reduced to signs.
    """
    wanted = np.minimum(_band_energies(sound, poles), _band_energies(model, poles))
    for _ in range(5):
        got = _band_energies(_as_played(poles, gains, len(sound)), poles)
        gains = gains * np.sqrt(np.clip(got, wanted / TOLERANCE, wanted * TOLERANCE) / got)
    return gains


def _band_energies(sound: Numbers, poles: Complexes) -> Numbers:
    """Returns the sound's energy around each pole, weighted by that pole's resonance curve."""
    size = fft.next_fast_len(2 * len(sound), real=True)
    powers = (np.abs(fft.rfft(sound, size, axis=0)) ** 2).sum(axis=1)
    energies = []
    for pole in (poles - 1 / len(sound)) * size / (2 * np.pi):
        first, last = pole.imag + 5 * pole.real, pole.imag - 5 * pole.real
        bins = np.arange(max(int(first), 1), min(int(last) + 2, len(powers)))
        energies.append(powers[bins] @ np.abs(1j * bins - pole) ** -2)
    return np.array(energies)
