"""Runs every installed LV2 plugin, and compares each effect with lv2apply.

python -m benchmarks.reliability.hosting
"""

import multiprocessing
import subprocess
from collections import Counter

import numpy as np
import soundfile

from benchmarks.shared.lv2 import (
    HEADROOM,
    difference_db,
    probe_noise,
    through_lv2apply,
    through_treadle,
)
from treadle import Patch, TreadleError
from treadle.plugins import Lv2
from treadle.plugins.hosting.lv2.catalogue import describe, installed

MATCH_DB = -120


def outcome(uri: str) -> tuple[str, str]:
    """Runs one plugin in Treadle and in lv2apply, and returns a verdict and its detail."""
    plugin = describe(uri)
    samples, heard, faults = probe_noise(plugin), [], []
    for block_frames in (1, 64):  # lv2apply runs a plugin a frame at a time
        try:
            heard.append(through_treadle(plugin, samples, {}, block_frames))
        except TreadleError as error:
            faults.append(" ".join(str(error).split()))
    if faults:
        return "runs, but not at every block size" if heard else "does not run", faults[0]
    single, usual = heard
    # lv2apply passes a default that is a fraction of the rate on as it is, not in hertz.
    defaults = Lv2(Patch().mics(1) if samples.shape[1] else None, plugin.uri).controls.values()
    ports = {
        port.symbol: control.default
        for port, control in zip(plugin.ports_of("control", is_input=True), defaults, strict=True)
        if "sampleRate" in port.traits
    }
    try:
        expected = through_lv2apply(plugin.uri, samples, ports)
    except (subprocess.SubprocessError, soundfile.SoundFileError):
        return "runs, but not in lv2apply", ""
    if not np.abs(expected).max() < 0.85 * HEADROOM:
        return "runs, but is too loud to compare", f"peak {np.abs(expected).max():g} in lv2apply"
    errors_db = difference_db(single, expected), difference_db(usual, expected)
    detail = "{:.0f} dB at blocks of 1, {:.0f} dB at 64".format(*errors_db)
    if not errors_db[0] < MATCH_DB:
        return "runs, and differs", detail
    if not expected.any():
        return "runs, and is silent in both", ""
    return "matches" if errors_db[1] < MATCH_DB else "matches at blocks of 1", detail


def main() -> None:
    """Prints the verdict on each installed plugin, and a count of the verdicts."""
    counts: Counter[str] = Counter()
    uris = list(installed())
    # A process for each, so that a plugin finds C's rand() where it does in lv2apply.
    with multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool:
        for uri, (verdict, detail) in zip(uris, pool.imap(outcome, uris), strict=True):
            counts[verdict] += 1
            print(f"{uri}: {verdict}. {detail}", flush=True)
    print(f"\nOf {counts.total()} plugins:")
    for verdict, count in counts.most_common():
        print(f"{count:4} {verdict}")


if __name__ == "__main__":
    main()
