"""Reads the CIPIC HRTF database under TREADLE_DATA. As a command, it writes it as SOFA files.

python -m benchmarks.shared.hrtf.cipic FOLDER
"""

import sys
from pathlib import Path

import numpy as np

from benchmarks.shared.recordings import required_data
from treadle.plugins.binaural import Hrtf
from treadle.plugins.binaural.sphere import directions_of

MANNEQUINS = ("021", "165")
NOTICE = (
    "The CIPIC HRTF Database (Algazi, Duda, Thompson and Avendano, 2001). "
    "Copyright (c) 2001 The Regents of the University of California. All Rights Reserved."
)


def subject(number: str) -> Hrtf:
    """Returns the HRTFs of the CIPIC subject with this three-digit number."""
    with np.load(folder() / f"subject_{number}.npz") as stored:
        responses = stored["hrir_int16"] * stored["scale"]
        # Interaural-polar angles, the lateral one growing to the right.
        lateral, polar = np.radians(
            np.meshgrid(stored["azimuth_deg"], stored["elevation_deg"], indexing="ij")
        )
    across = np.cos(lateral)
    vectors = np.stack([across * np.cos(polar), -np.sin(lateral), across * np.sin(polar)], -1)
    directions_deg = directions_of(vectors.reshape(-1, 3))
    pairs = responses.reshape(len(directions_deg), 2, -1)
    return Hrtf(directions_deg, pairs, 44_100, name=f"subject_{number}", credit=NOTICE)


def folder() -> Path:
    """Returns the database's folder, or ends the command if it is missing."""
    return required_data("hrtf/cipic") / "hrtf/cipic"


def people() -> list[Hrtf]:
    """Returns the HRTFs of every human subject, without the mannequins."""
    numbers = sorted(path.stem[-3:] for path in folder().glob("subject_*.npz"))
    return [subject(number) for number in numbers if number not in MANNEQUINS]


if __name__ == "__main__":
    out = Path(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
    out.mkdir(exist_ok=True)
    for person in people():
        person.save(out / f"{person.name}.sofa")
