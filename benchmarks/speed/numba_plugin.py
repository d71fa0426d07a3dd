"""Times a resonator bank in Python beside the one in C.

python -m benchmarks.speed.numba_plugin

Each rings the same 1,024 modes with the same noise at 48 kHz in blocks of 64 frames, and its time
includes the whole engine.
"""

import functools
import time

import numpy as np

from benchmarks.shared.timing import RATE_HZ, best_of, engine_cpu_s, processor
from benchmarks.speed.modal_bank import MODES
from examples.resonator_bank import ResonatorBank
from treadle import Patch, render
from treadle.engine.native import chosen_simd
from treadle.plugins import ModalBank, Noise

SECONDS = 10
MODE_SAMPLES = SECONDS * RATE_HZ * len(MODES)


def main() -> None:
    """Checks that the two banks agree, and prints their costs and Numba's start-up time."""
    in_c, in_python = Patch(), Patch()
    in_c.headphones(ModalBank(Noise(), MODES))
    in_python.headphones(ResonatorBank(Noise(), MODES.frequencies_hz, MODES.decays_s, MODES.gains))
    started_s = time.process_time()
    render(in_python, seconds=0.001)
    start_up_s = time.process_time() - started_s
    expected, found = (render(patch, seconds=2).headphones for patch in (in_c, in_python))
    difference_db = 20 * np.log10(np.std(found - expected) / np.std(expected))
    if not difference_db < -50:
        raise RuntimeError(f"the two banks differ by {difference_db:.0f} dB")
    patches = {f"ModalBank (C, {chosen_simd()})": in_c, "ResonatorBank (Python)": in_python}
    costs_s = best_of(
        {name: functools.partial(engine_cpu_s, patch, SECONDS) for name, patch in patches.items()}
    )
    print(processor())
    for name, cost_s in costs_s.items():
        print(f"{name:26}{1e9 * cost_s / MODE_SAMPLES:.3f} ns per mode-sample")
    c_s, python_s = costs_s.values()
    print(
        f"Python costs {python_s / c_s:.2f} times as much; they differ by {difference_db:.0f} dB."
    )
    print(f"Loading Numba and compiling took {start_up_s:.2f} s of CPU.")


if __name__ == "__main__":
    main()
