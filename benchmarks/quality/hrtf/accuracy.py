"""Compares the output of Binaural with each HRTF set's own responses.

python -m benchmarks.quality.hrtf.accuracy
"""

import time

from benchmarks.shared.hrtf.accuracy import (
    artefacts_db,
    errors_at,
)
from benchmarks.shared.recordings import data_folder
from benchmarks.shared.timing import RATE_HZ
from treadle import TreadleError
from treadle.plugins import Hrtf
from treadle.plugins.binaural.table import table_of


def main() -> None:
    """Prints the errors, artefacts and preparation time for KEMAR and each SOFA file in the
    data."""
    folder = data_folder()
    for source in ["kemar", *(sorted(folder.glob("sofa/*/*.sofa")) if folder else [])]:
        try:
            hrtf = Hrtf.load(source)
        except TreadleError as error:
            print(str(error).partition(", which")[0])
            continue
        fresh = Hrtf(hrtf.directions_deg, hrtf.responses, hrtf.rate_hz, hrtf.delays_s)
        started_s = time.process_time()
        table = table_of(fresh, RATE_HZ)
        prepared_s = time.process_time() - started_s
        bands_db, delays_s = errors_at(fresh, slice(None))
        print(f"{source}\n  {len(bands_db)} directions, {table.pointer.taps} taps")
        print(f"  prepared in {prepared_s:.2f} s; {table.latency_frames} frames added")
        print(f"  worst band {bands_db.max():.2f} dB, interaural {1e6 * delays_s.max():.0f} µs")
        ramp_db, *steps_db = (round(artefacts_db(fresh, rate_hz)) for rate_hz in (None, 100, 60))
        print(f"  artefacts {ramp_db} dB by a ramp, and {steps_db} by 100 and 60 steps a second")


if __name__ == "__main__":
    main()
