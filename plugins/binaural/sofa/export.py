"""Writes a SOFA file that sofar verifies and libmysofa opens."""

import unicodedata
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from treadle.engine.files.atomic_write import writing
from treadle.plugins.binaural.sofa.contents import USUAL_CONVENTION, Contents

WRITTEN_DISTANCE_M = 1.0
MAX_NAME_CHARACTERS, MAX_CREDIT_CHARACTERS = 200, 3000


def plain(words: str, max_characters: int) -> str:
    """Returns text as ASCII of at most `max_characters`, for a SOFA attribute.

    libmysofa refuses a whole file for one attribute that is very long, or not ASCII.
    """
    letters = unicodedata.normalize("NFKD", words.replace("\N{COPYRIGHT SIGN}", "(c)"))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return bare.encode("ascii", "backslashreplace").decode()[:max_characters]


def write(path: Path, contents: Contents) -> None:
    """Writes a set of HRTFs to a SOFA file, atomically."""
    import sofar

    file = sofar.Sofa(USUAL_CONVENTION)
    file.GLOBAL_ApplicationName = "Treadle"
    file.GLOBAL_Title = file.GLOBAL_ListenerShortName = plain(contents.name, MAX_NAME_CHARACTERS)
    if contents.credit:
        file.GLOBAL_License = plain(contents.credit, MAX_CREDIT_CHARACTERS)
    file.Data_IR = contents.responses.astype(float)
    file.Data_SamplingRate = contents.rate_hz
    delays = contents.delays_s * contents.rate_hz
    file.Data_Delay = delays if delays.any() else delays[:1]
    directions = contents.directions_deg
    file.SourcePosition = np.column_stack(
        [directions, np.full(len(directions), WRITTEN_DISTANCE_M)]
    )
    with writing(path) as scratch, TemporaryDirectory() as folder:
        # sofar forces its own extension, and netCDF reports a full disk only as "HDF error".
        written = Path(folder) / "set.sofa"
        sofar.write_sofa(written, file)
        scratch.write_bytes(written.read_bytes())
