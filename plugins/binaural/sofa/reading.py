"""Reads a SOFA file of HRTFs, or says what is wrong with it."""

from pathlib import Path
from typing import Any

import numpy as np

from treadle.engine.errors import TreadleError
from treadle.engine.files.binary import check_regular_file
from treadle.engine.files.limits import GB, SizeLimit
from treadle.plugins.binaural.sofa.contents import USUAL_CONVENTION, Contents
from treadle.plugins.binaural.sofa.fields import Unusable, numbers, text
from treadle.plugins.binaural.sofa.geometry import (
    has_right_ear_first,
    one_distance,
    sources_from_the_head,
)
from treadle.plugins.binaural.sofa.responses import responses_of, without_padding
from treadle.plugins.binaural.sphere import directions_of

HDF5_MARK = b"\x89HDF\r\n\x1a\n"
CONVENTIONS = (
    USUAL_CONVENTION,
    "SimpleFreeFieldHRTF",
    "SimpleFreeFieldTF",
    "SimpleFreeFieldHRSOS",
    "SimpleFreeFieldSOS",
    "FreeFieldHRIR",
    "FreeFieldHRTF",
)
LIMIT = SizeLimit("a SOFA file", 2 * GB, "keep fewer directions")
SUPERBLOCK_BYTES = 96
# h5py answers a damaged file with any of these.
HDF5_FAILURES = (
    OSError,
    KeyError,
    ValueError,
    TypeError,
    RuntimeError,
    AttributeError,
    OverflowError,
)


def contents_of(file: Any, path: Path) -> Contents:
    """Returns the HRTFs in an open SOFA file, with the left ear first and at one distance."""
    convention = text(file, "SOFAConventions")
    if not convention:
        raise TreadleError(f"{path} is HDF5 but not SOFA: it names no SOFAConventions.")
    if convention not in CONVENTIONS:
        raise TreadleError(
            f"{path} follows the SOFA convention {convention}, which is not a set of HRTFs. "
            f"Use a file in one of: {', '.join(CONVENTIONS)}."
        )
    responses, rate_hz = responses_of(file)
    delays = numbers(file, "Data.Delay").reshape(-1, 2) if "Data.Delay" in file else np.zeros(2)
    sources = sources_from_the_head(file)
    if len(sources) != len(responses):
        raise Unusable(f"it has {len(sources)} positions for {len(responses)} pairs of responses")
    delays = np.broadcast_to(delays, (len(sources), 2))
    if has_right_ear_first(file, responses, sources):
        responses, delays = responses[:, ::-1], delays[:, ::-1]
    kept = one_distance(sources)
    credits = (text(file, key) for key in ("DatabaseName", "Organization", "License"))
    return Contents(
        directions_of(sources[kept]),
        without_padding(responses, rate_hz)[kept].astype(np.float32),
        rate_hz,
        delays[kept] / rate_hz,
        text(file, "ListenerShortName") or path.stem,
        ". ".join(filter(None, credits)),
        convention,
    )


def read(path: Path) -> Contents:
    """Reads a SOFA file of HRTFs, or raises a TreadleError that names the file and the cause."""
    import h5py

    check_regular_file(path, LIMIT)
    try:
        with path.open("rb") as stream:
            start = stream.read(len(HDF5_MARK))
    except OSError as error:
        raise TreadleError(f"cannot read {path}: {error.strerror}.") from None
    if start != HDF5_MARK and not h5py.is_hdf5(path):
        cause = "it does not begin as HDF5 does" if start else "it is empty"
        raise TreadleError(f"{path} is not a SOFA file: {cause}. Give a .sofa file of HRTFs.")
    try:
        # Through a stream, as HDF5's own locks fail on some disks and clash with other readers.
        with path.open("rb") as stream, h5py.File(stream) as file:
            return contents_of(file, path)
    except Unusable as error:
        raise TreadleError(f"cannot use {path}: {error}. Export it again.") from None
    except HDF5_FAILURES as error:
        # What HDF5 says of a file that ends within its superblock varies from run to run.
        is_stub = path.is_file() and path.stat().st_size < SUPERBLOCK_BYTES
        cause = "truncated" if is_stub or "truncated" in str(error) else f"damaged ({error})"
        raise TreadleError(f"{path} is {cause}: copy or download it again.") from None
