"""Runs an LV2 effect through Treadle and through lv2apply, to compare the two."""

import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.shared.timing import RATE_HZ
from treadle import Patch, TreadleError, render
from treadle.engine.native import Samples
from treadle.plugins import Gain, Lv2, Phrase
from treadle.plugins.hosting.lv2.catalogue import Description

# Keeps a loud plugin under the headphones' ceiling. A power of two, so nothing is rounded.
HEADROOM = 16


def probe_noise(plugin: Description, seconds: float = 3.0) -> Samples:
    """Returns seeded noise with a channel for each of the plugin's audio inputs."""
    shape = round(seconds * RATE_HZ), len(plugin.ports_of("audio", is_input=True))
    return np.random.default_rng(0).uniform(-0.25, 0.25, shape).astype(np.float32)


def through_lv2apply(uri: str, samples: Samples, ports: Mapping[str, float]) -> Samples:
    """Runs samples through a plugin with lv2apply, and returns its first two outputs."""
    settings = [text for name, value in ports.items() for text in ("-c", name, str(value))]
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "in.wav"), Path(folder, "out.wav")
        soundfile.write(source, samples, RATE_HZ, subtype="FLOAT")
        command = ["lv2apply", "-i", str(source), "-o", str(result), *settings, uri]
        subprocess.run(command, check=True, capture_output=True, timeout=60)
        return soundfile.read(result, dtype="float32", always_2d=True)[0][:, :2]


def through_treadle(
    plugin: Description, samples: Samples, values: Mapping[str, float], block_frames: int
) -> Samples:
    """Runs samples through a plugin in an Lv2 node, and returns its first two outputs."""
    patch, channels = Patch(), samples.shape[1]
    keys = Phrase([(0.0, 60, 100, 0.2)]) if plugin.takes_midi else None
    node = Lv2(patch.mics(channels) if channels else None, plugin.uri, keys=keys, **values)
    patch.headphones(Gain(node[:2], gain_db=-20 * np.log10(HEADROOM)))
    heard = render(
        patch,
        input=samples if channels else None,
        seconds=len(samples) / RATE_HZ,
        block_frames=block_frames,
    )
    if faults := [message for message in heard.status.messages if "NaN" in message]:
        raise TreadleError(faults[0])
    return HEADROOM * heard.headphones[:, : len(node)]


def difference_db(found: Samples, expected: Samples) -> float:
    """Returns the level of the difference between two sounds, relative to the expected one."""
    ratio = np.linalg.norm(found - expected) / max(float(np.linalg.norm(expected)), 1e-30)
    return float(20 * np.log10(max(ratio, 1e-15)))
