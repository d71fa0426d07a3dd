"""Defines Hrtf, a set of head-related impulse responses, and loads such sets."""

import functools
import os
import tomllib
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from treadle.engine.errors import TreadleError, checked_number
from treadle.engine.native import Samples
from treadle.plugins.binaural import colour, sofa
from treadle.plugins.binaural.alignment import Aligned, align
from treadle.plugins.binaural.sphere import Floats, Mesh, unit_vectors
from treadle.plugins.shared.finite_arrays import finite_array

DEFAULT = "kemar"
SETS = Path(__file__).parent / "sets"
# Powers beyond the square of this peak do not fit in single precision.
MAX_PEAK = 1e12


def checked_directions(directions_deg: ArrayLike, what: str) -> Floats:
    """Returns directions as rows of azimuth and elevation, or raises an error that names `what`."""
    directions = finite_array(what, directions_deg, dtype=float)
    if directions.ndim != 2 or directions.shape[1] != 2 or not len(directions):
        raise TreadleError(
            f"{what} must be rows of azimuth and elevation, not of shape {directions.shape}."
        )
    return directions


class Hrtf:
    """Holds head-related impulse responses: how sound from each direction reaches two ears.

    The responses are (directions, 2, taps), left ear first, each after its delay in `delays_s`.
    Directions are SOFA's azimuth and elevation: +90, 0 is on the left. A set never changes.
    """

    _convention = sofa.USUAL_CONVENTION

    def __init__(
        self,
        directions_deg: ArrayLike,
        responses: ArrayLike,
        rate_hz: float,
        delays_s: ArrayLike = 0.0,
        *,
        name: str = "hrtf",
        credit: str = "",
    ) -> None:
        self.name, self.credit = name, credit
        self.rate_hz = checked_number(f"the sample rate of {name}", rate_hz, 4000, 768_000)
        self.directions_deg = checked_directions(directions_deg, f"the directions of {name}")
        self.responses: Samples = finite_array(f"the responses of {name}", responses)
        pairs = (len(self.directions_deg), 2)
        if self.responses.ndim != 3 or self.responses.shape[:2] != pairs:
            raise TreadleError(
                f"the responses of {name} must be of shape ({pairs[0]}, 2, taps), a pair for each "
                f"direction, not {self.responses.shape}."
            )
        peak = float(np.abs(self.responses).max(initial=0))
        if not 1 / MAX_PEAK < peak < MAX_PEAK:
            state = "silent" if peak < 1 else "far too loud"
            raise TreadleError(f"{name} is {state}: its responses peak at {peak:.3g}, not near 1.")
        delays = finite_array(f"the delays of {name}", delays_s, dtype=float)
        if delays.shape not in ((), (2,), (1, 2), pairs):
            raise TreadleError(f"the delays of {name} must be of shape {pairs}, or one number.")
        self.delays_s: Floats = np.broadcast_to(delays, pairs)
        length_s = max(self.responses.shape[2] / self.rate_hz, np.abs(delays).max())
        if length_s > sofa.MAX_HRIR_S:
            raise TreadleError(
                f"{name} has responses or delays of {length_s:.3g} s, and a head's are under "
                f"{sofa.MAX_HRIR_S} s. Shorten them; a room's response goes into Reverb."
            )

    @classmethod
    def load(cls, source: "HrtfSource" = DEFAULT) -> "Hrtf":
        """Returns the set in a SOFA file, or the built-in one for "kemar".

        A file is read again only when it has changed.
        """
        if isinstance(source, Hrtf):
            return source
        if not isinstance(source, str | os.PathLike):
            raise TreadleError(f"hrtf takes {DEFAULT!r}, a SOFA file or an Hrtf, not {source!r}.")
        if isinstance(source, str) and source.lower() == DEFAULT:
            return kemar()
        path = Path(source).expanduser()
        try:
            status = path.stat()
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise TreadleError(
                f"cannot read the HRTF {str(path)!r}: {cause}. Give a SOFA file, or {DEFAULT!r}."
            ) from None
        return from_file(path, (status.st_ino, status.st_mtime_ns, status.st_size))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the set to a SOFA file of the SimpleFreeFieldHRIR convention."""
        arrays = self.directions_deg, self.responses, self.rate_hz, self.delays_s
        sofa.write(Path(path), sofa.Contents(*arrays, self.name, self.credit))

    def at(self, directions_deg: ArrayLike) -> tuple[Samples, Floats]:
        """Interpolates the impulse responses and their delays, in seconds, at any directions.

        `directions_deg` has shape (n, 2), the responses (n, 2, taps) and the delays (n, 2). The
        interpolation is that of playback, but at the set's own sample rate and level. The responses
        are time-aligned, so the delays hold the whole interaural delay; they may be a little below
        0.
        """
        vectors = unit_vectors(checked_directions(directions_deg, "directions"))
        corners, weights = self._mesh.locate(vectors)
        aligned = self._aligned
        responses = np.einsum("nc,ncet->net", weights.astype("f4"), aligned.responses[corners])
        delays = np.einsum("nc,nce->ne", weights, aligned.delays_frames[corners])
        return responses, delays / self.rate_hz

    def equalised(self) -> "Hrtf":
        """Returns a diffuse-field equalised copy of the HRTFs.

        That removes the coloration that all directions share, which comes from the ear canal and
        the measuring loudspeaker. A spatialised sound then keeps its own timbre.
        """
        return self._equalised

    @functools.cached_property
    def level_db(self) -> float:
        """Returns the set's gain in dB for pink noise from all around, in both ears together.

        Playing undoes this gain, so that all sets are equally loud.
        """
        return colour.pink_level_db(self._diffuse_power, self.rate_hz)

    @functools.cached_property
    def _diffuse_power(self) -> Floats:
        return colour.diffuse_power(self._aligned.responses, self._mesh.fractions())

    @functools.cached_property
    def _equalised(self) -> "Hrtf":
        responses = colour.without_colour(self.responses, self._diffuse_power, self.rate_hz)
        arrays = self.directions_deg, responses, self.rate_hz, self.delays_s
        equalised = Hrtf(*arrays, name=f"{self.name}, equalised", credit=self.credit)
        equalised._mesh = self._mesh
        return equalised

    @functools.cached_property
    def _mesh(self) -> Mesh:
        return Mesh.over(unit_vectors(self.directions_deg))

    @functools.cached_property
    def _aligned(self) -> Aligned:
        return align(self.responses, self.delays_s * self.rate_hz, self._mesh, self.rate_hz)

    def __repr__(self) -> str:
        count, _, taps = self.responses.shape
        return f"Hrtf({self.name!r}, {count} directions, {taps} taps at {self.rate_hz:g} Hz)"


HrtfSource = Hrtf | str | os.PathLike[str]


def aligned_of(hrtf: Hrtf) -> Aligned:
    """Returns an Hrtf's time-aligned impulse responses and their delays, for interpolation.

    They are computed once. This is a function so that it adds no public name to Hrtf.
    """
    return hrtf._aligned


def convention_of(hrtf: Hrtf) -> str:
    """Returns the SOFA convention of the file that the set came from."""
    return hrtf._convention


@functools.lru_cache(maxsize=4)
def from_file(path: Path, _version: tuple[int, ...]) -> Hrtf:
    """Reads a set from a SOFA file. `_version` only makes the cache notice a changed file."""
    found = sofa.read(path)
    hrtf = Hrtf(*found[:4], name=str(path), credit=found.credit)
    # The name is set only now, so that errors name the file.
    hrtf.name, hrtf._convention = found.name, found.convention
    return hrtf


@functools.cache
def kemar() -> Hrtf:
    """Returns the built-in set, which was measured on the KEMAR dummy head.

    Its file is part of the package and no format that users store, so it needs no version.
    """
    credit = tomllib.loads((SETS / "CREDIT.toml").read_text("utf-8"))[DEFAULT]
    with np.load(SETS / "kemar.npz") as stored:
        hrtf = Hrtf(
            stored["directions_deg"],
            stored["responses"] / 2**15,
            float(stored["rate_hz"]),
            name=DEFAULT,
            credit="{source}. Copyright {copyright}. {licence}".format(**credit),
        )
        hrtf._mesh = Mesh(stored["points"], stored["triangles"], stored["neighbours"])
    return hrtf
