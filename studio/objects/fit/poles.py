"""Fits a sum of decaying sinusoids to a sound, by least squares with variable projection.

A pole s with the amplitude a stands for the sinusoid Re(a exp(s n)) at frame n. The inner products
of such sinusoids with each other have closed forms, so an iteration costs only one matrix product
over the sound, whatever its length.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

Numbers = NDArray[np.float64]
Complexes = NDArray[np.complex128]

# The smallest decay over the whole sound. The closed forms lose their digits below it.
MIN_FALL_NEPERS = 0.01


def _powers(poles: Complexes, frames: int) -> tuple[Complexes, Complexes]:
    """Returns exp(s n) for each pole s and frame n, factored into two small tables, coarse and
    fine.

    With w rows in each table, the values at frame n are `coarse[n // w] * fine[n % w]`.
    """
    width = math.isqrt(frames) + 1
    coarse, fine = (np.vander(np.exp(poles * step), width, True).T.copy() for step in (width, 1))
    return coarse, fine


def ringing(poles: Complexes, amplitudes: Complexes, frames: int) -> Numbers:
    """Synthesises the sum of the poles' decaying sinusoids.

    `amplitudes` has the shape (poles, channels), and the result has the shape (frames, channels).
    """
    coarse, fine = _powers(poles, frames)
    # Viewed as real numbers, a product with the conjugate is the real part.
    waves = [(coarse * each).conj().view(float) @ fine.view(float).T for each in amplitudes.T]
    return np.stack([wave.ravel()[:frames] for wave in waves], axis=1)


def _grams(poles: Complexes, frames: int) -> list[Numbers]:
    """Returns three Gram matrices of the poles' decaying sinusoids, with the inner product over
    frames n weighted by 1, n and n^2.

    The basis functions are Re exp(s n) for each pole s, and then -Im exp(s n) for each.
    """
    exponents = poles[:, None] + np.stack([poles, poles.conj()])[:, None, :]
    step, whole = np.expm1(exponents), np.exp(exponents * frames)
    plain = (whole - 1) / step
    linear = (frames * whole - (step + 1) * plain) / step
    square = (frames**2 * whole - (step + 1) * (2 * linear + plain)) / step
    return [
        np.block([[(p + q).real, (q - p).imag], [-(p + q).imag, (q - p).real]]) / 2
        for p, q in (plain, linear, square)
    ]


@dataclass(frozen=True)
class Solution:
    """A Solution holds a set of poles (decaying sinusoids), their least-squares amplitudes for a
    sound, and the energy that they explain.

    `curvature` and `slope` are the matrix and the right-hand side of the Gauss-Newton normal
    equations for updating the poles.
    """

    poles: Complexes
    amplitudes: Complexes
    explained: float
    # The energy of each pole alone, and how much less would be explained without it.
    energies: Numbers
    worths: Numbers
    curvature: Numbers
    slope: Numbers


class PoleFitter:
    """A PoleFitter fits the amplitudes and poles of decaying sinusoids to one sound."""

    def __init__(self, sound: Numbers, max_fall: float) -> None:
        """Precomputes the padded and time-weighted copies of `sound`, of shape (frames, channels),
        that every fit projects onto.

        `max_fall` is the fastest decay allowed, in nepers per frame.
        """
        self._frames, self._max_fall = len(sound), max_fall
        # The ridge penalty on each mode's own energy. Without it, huge modes that cancel would
        # mimic any envelope.
        self.penalty = 1e-4
        width = math.isqrt(self._frames) + 1
        both = np.concatenate([sound.T, sound.T * np.arange(self._frames)])
        self._squares = np.pad(both, ((0, 0), (0, width**2 - self._frames))).reshape(-1, width)

    def refined(self, poles: Complexes, min_gain: float, max_steps: int) -> Solution:
        """Moves the poles to fit the sound better, by Levenberg-Marquardt.

        It stops when a step explains less than `min_gain` more energy.
        """
        best, damping = self.solved(poles), 1e-3
        for _ in range(max_steps):
            scale = np.diag(best.curvature) + 1e-30
            step = np.linalg.solve(best.curvature + np.diag(damping * scale), best.slope)
            moves = step[: len(poles)] + 1j * step[len(poles) :]
            # The slope says nothing beyond a peak's own width.
            widths = 2 / self._frames - best.poles.real
            moves *= 0.7 * widths / np.maximum(np.abs(moves), 0.7 * widths)
            tried = self.solved(best.poles + moves)
            gain = tried.explained - best.explained
            best, damping = (tried, damping / 8) if gain > 0 else (best, max(10 * damping, 1e-4))
            if abs(gain) < min_gain:
                break
        return best

    def solved(self, poles: Complexes) -> Solution:
        """Clamps the poles' decay rates and frequencies to their allowed ranges, and returns the
        least-squares fit of their amplitudes to the sound.
        """
        falls = np.clip(-poles.real, MIN_FALL_NEPERS / self._frames, self._max_fall)
        # What dies before it swings could not be played as a sine.
        poles = -falls + 1j * np.clip(poles.imag, falls, np.pi)
        count = len(poles)
        plain, linear, square = _grams(poles, self._frames)
        unit_energies = (np.diag(plain)[:count] + np.diag(plain)[count:]) / 2
        ridge = self.penalty * np.tile(unit_energies, 2)
        inverse = linalg.cho_solve(linalg.cho_factor(plain + np.diag(ridge)), np.eye(2 * count))
        projections, timed_projections = np.split(self._projections(poles), 2, axis=1)
        weights = inverse @ projections
        real, imaginary = weights[:count], weights[count:]

        # Moving a pole by ds adds the wave n exp(s n) with the amplitude a ds.
        def times_amplitudes(matrix: Numbers, channel: int) -> Numbers:
            """Multiplies each pole's row of a complex matrix by the conjugate of that pole's
            amplitude in this channel. `matrix` and the result hold the real parts above the
            imaginary parts.
            """
            a, b = real[:, channel, None], imaginary[:, channel, None]
            upper, lower = matrix[:count], matrix[count:]
            return np.concatenate([a * upper + b * lower, a * lower - b * upper])

        novel, missing = square - linear @ inverse @ linear, timed_projections - linear @ weights
        channels = range(weights.shape[1])
        curvature = np.sum(
            [times_amplitudes(times_amplitudes(novel, each).T, each) for each in channels], axis=0
        )
        slope = np.sum([times_amplitudes(missing, each)[:, each] for each in channels], axis=0)
        energy_slopes = (np.diag(linear)[:count] + np.diag(linear)[count:]) / 2
        powers = (real**2 + imaginary**2).sum(axis=1)
        slope[:count] -= self.penalty * energy_slopes * powers
        spreads = np.diag(inverse)
        rr, ii, ri = spreads[:count, None], spreads[count:, None], np.diag(inverse, count)[:, None]
        worths = (ii * real**2 - 2 * ri * real * imaginary + rr * imaginary**2) / (rr * ii - ri**2)
        return Solution(
            poles=poles,
            amplitudes=real + 1j * imaginary,
            explained=float((weights * projections).sum()),
            energies=unit_energies * powers,
            worths=worths.sum(axis=1),
            curvature=curvature,
            slope=slope,
        )

    def _projections(self, poles: Complexes) -> Numbers:
        """Returns the inner products of the poles' decaying sinusoids with the sound.

        The rows are Re exp(s n) for each pole s, and then -Im exp(s n). The columns are the sound's
        channels, and then those channels multiplied by the frame index n.
        """
        coarse, fine = _powers(poles, self._frames)
        partial = (self._squares @ fine.view(float)).view(complex).reshape(-1, *coarse.shape)
        sums = np.einsum("crp,rp->pc", partial, coarse)
        return np.concatenate([sums.real, -sums.imag])
