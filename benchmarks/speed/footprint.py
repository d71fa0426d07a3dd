"""Measures the start-up time and memory of `treadle render`.

python -m benchmarks.speed.footprint
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.shared.timing import best_of


def run(*arguments: object) -> tuple[float, float]:
    """Runs Python with these arguments, and returns its seconds to exit and its peak memory in
    MB."""
    started_s = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        # The kernel's own peak for a child starts at this process's size, so watch it instead.
        peak_mb, status = 0.0, Path(f"/proc/{child.pid}/status")
        while child.poll() is None:
            for line in status.read_text().splitlines():
                peak_mb = int(line.split()[1]) / 1024 if line.startswith("VmHWM") else peak_mb
            time.sleep(0.005)
    if child.returncode != os.EX_OK:
        raise RuntimeError(f"{command} failed")
    return time.perf_counter() - started_s, peak_mb


def write_clicks(path: Path, minutes: int) -> None:
    """Writes an audio file of four channels at 44.1 kHz, with a click in every second."""
    second = np.zeros((44_100, 4))
    second[22_050] = 0.3
    with soundfile.SoundFile(path, "w", 44_100, 4) as file:
        for _ in range(60 * minutes):
            file.write(second)


def main() -> None:
    """Prints the start-up time, and the memory and time of a short and a long render."""
    with tempfile.TemporaryDirectory() as folder:
        render = ["-m", "treadle", "render", "walk", "-o", Path(folder, "out.wav")]
        times_s = best_of(
            {
                "importing NumPy": lambda: run("-c", "import numpy")[0],
                "a whole render of 0.1 s": lambda: run(*render, "--seconds", 0.1)[0],
            }
        )
        for name, seconds in times_s.items():
            print(f"{name}: {seconds:.2f} s")
        for minutes in (1, 60):
            write_clicks(Path(folder, "in.flac"), minutes)
            walker = run(*render, "--seconds", 60 * minutes)
            mics = run(*render, "--input", Path(folder, "in.flac"))
            print(
                f"{minutes} min: walker {walker[1]:.1f} MB in {walker[0]:.1f} s; "
                f"four channels at 44.1 kHz {mics[1]:.1f} MB in {mics[0]:.1f} s"
            )


if __name__ == "__main__":
    main()
