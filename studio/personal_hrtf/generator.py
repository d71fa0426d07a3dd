"""Runs the trained HRTF decoder in NumPy, to generate an HRTF set from a weighted blend of the
measured subjects that it was trained on.
"""

import hashlib
import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from treadle.engine.errors import TreadleError
from treadle.engine.files.array_archive import ArrayFormat
from treadle.plugins.binaural.sphere import Floats
from treadle.studio.personal_hrtf.cues import CHANNELS, Cues
from treadle.studio.personal_hrtf.grid import Rows, direction_codes, mirror_rows

FORMAT = ArrayFormat("generator of HRTFs", 1, "treadle hrtf train", max_bytes=2**29)
BUILT_IN = Path(__file__).with_name("cipic.model")
MIN_PEOPLE = 3
# The limit on each axis of a stored array, since directions and heads cost memory by their square.
MAX_AXIS_LENGTH = 4096
# The network works on departures from the mean ear, in this unit.
SPREAD_DB = 5.0
RESIDUAL_LAYERS = 2
# A lag of 0.2 s, and levels of 200 dB. Not far beyond, single precision overflows.
MAX_CUES = np.array([1e5] + [200] * (CHANNELS - 1), np.float32)


class Blender(ABC):
    """A Blender generates HRTF cues (each ear's delay and spectrum) from a blend of measured heads.

    A blend has a weight for each person, then one for each person's left-right mirror image. The
    weights sum to 1, and a negative weight extrapolates away from that head. `fingerprint`
    identifies the blender, so that blends made for one are never used with another.
    """

    def __init__(self, directions_deg: Floats, heads: int, credit: str, fingerprint: str) -> None:
        self.directions_deg, self.heads = directions_deg, heads
        self.credit, self.fingerprint = credit, fingerprint
        self._mirror = mirror_rows(directions_deg)

    @abstractmethod
    def left_ear(self, blend: Floats, rows: Rows) -> Cues:
        """Returns the left ear's cues (delay and spectrum) for these weights over the measured
        heads, at the directions `directions_deg[rows]`.
        """

    def cues(self, blend: Floats, rows: Rows | None = None) -> Cues:
        """Returns both ears' cues (delay and spectrum) for these weights over the measured heads,
        at the directions `directions_deg[rows]`, or at every direction if `rows` is None.

        A right ear is the left ear of the head's mirror image.
        """
        rows = np.arange(len(self.directions_deg)) if rows is None else rows
        right = self.left_ear(np.roll(blend, self.heads // 2), self._mirror[rows])
        return np.stack([self.left_ear(blend, rows), right], axis=1)


def elu(values: Cues) -> Cues:
    """Applies the exponential linear unit (ELU) activation."""
    return np.asarray(np.maximum(values, np.exp(np.minimum(values, 0)) - 1))


class Generator(Blender):
    """A Generator produces HRTFs for a weighted blend of measured heads, by running the trained
    autoencoder's decoder in NumPy.
    """

    _source = "the generator"

    def __init__(self, arrays: Mapping[str, NDArray[Any]], credit: str = "") -> None:
        """Builds the generator from a trained model's named `arrays`: the grid of directions, the
        mean ear's cues, each ear's latent vectors, and the decoder's weights.
        """
        self._stored = dict(arrays)
        self._arrays = {name: array.astype(np.float32) for name, array in arrays.items()}
        digest = hashlib.sha256(b"".join(arrays[name].tobytes() for name in sorted(arrays)))
        directions_deg, heads = arrays["directions_deg"].astype(float), arrays["latents"].shape[-1]
        super().__init__(directions_deg, heads, credit, digest.hexdigest()[:16])
        self._codes = direction_codes(directions_deg)

    @classmethod
    def load(cls, path: str | os.PathLike[str] | None = None) -> Self:
        """Loads a file from `treadle hrtf train`, or else the one trained on the CIPIC database."""
        path = BUILT_IN if path is None else Path(path)
        with FORMAT.reading(path) as (header, arrays):
            if max(max(array.shape) for array in arrays.values()) > MAX_AXIS_LENGTH:
                raise ValueError("too large")
            if not all(np.isfinite(array).all() for array in arrays.values()):
                raise ValueError("not finite")
            generator = cls(arrays, str(header["credit"]))
            generator._source = str(path)
            if generator.heads % 2 or generator.heads < 2 * MIN_PEOPLE:
                raise ValueError(generator.heads)
            mean = generator.cues(np.full(generator.heads, 1 / generator.heads))
            if mean.shape != (len(generator.directions_deg), 2, CHANNELS):
                raise ValueError(mean.shape)
            return generator

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the generator to a model file."""
        FORMAT.save(Path(path), {"credit": self.credit}, self._stored)

    def left_ear(self, blend: Floats, rows: Rows) -> Cues:
        """Decodes the left ear's cues (delay and spectrum) for these weights over the measured
        heads, at the directions `directions_deg[rows]`.

        Raises TreadleError if a value is far outside the physical range, as from a damaged model.
        """
        with np.errstate(all="ignore"):
            cues = self._decoded(blend.astype(np.float32), rows)
        if not (np.abs(cues) < MAX_CUES).all():
            raise TreadleError(f"{self._source} gives no human head: copy or train it again.")
        return cues

    def _decoded(self, weights: Cues, rows: Rows) -> Cues:
        """Runs the decoder network for these `weights` over the measured heads, and returns the
        left ear's cues (delay and spectrum) at the directions `directions_deg[rows]`.
        """
        latents = self._arrays["latents"][rows] @ weights
        hidden = elu(self._adapt("entry", np.hstack([latents, self._codes[rows]]), weights))
        for layer in range(RESIDUAL_LAYERS):
            hidden += elu(self._adapt(f"residual.{layer}", hidden, weights))
        departures = self._adapt("exit", hidden, weights)
        return np.asarray(self._arrays["mean"][rows] + SPREAD_DB * departures)

    def _adapt(self, layer: str, inputs: Cues, weights: Cues) -> Cues:
        """Applies the decoder's named linear layer, and then the measured subjects' gains and
        offsets averaged with `weights`.
        """
        matrix, bias, gains, offsets = (
            self._arrays[f"{layer}.{part}"]
            for part in ("shared.weight", "shared.bias", "gains", "offsets")
        )
        return np.asarray((inputs @ matrix.T + bias) * (1 + weights @ gains) + weights @ offsets)
