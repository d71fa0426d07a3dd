"""Synthesises the built-in corpus of road sounds for the `ride` patch, by simulating a bicycle tyre
rolling on each ground model.
"""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from treadle.engine.graph.patch import Patch
from treadle.engine.native import Samples, lib
from treadle.plugins.basic.gain import Gain
from treadle.plugins.basic.mix import Mix
from treadle.plugins.bike.node import SURFACES
from treadle.plugins.concatenator.corpus import CORPUS_RATE_HZ, Corpus
from treadle.plugins.contact import Scrape
from treadle.plugins.footsteps.presets import Ground
from treadle.plugins.modal.modes import Modes
from treadle.studio.corpus import corpus_from_sounds
from treadle.studio.grounds.renderer import GroundAlone, frames_of

ROADS = Path(__file__).parent / "roads"
ORDINARY_MPS: int = lib.TREADLE_BIKE_ORDINARY_MPS
SETTLING_S, LENGTH_S = 0.3, 8
# How each surface drives the wheel, whose resonances tell a rolling tyre from falling rain.
WHEEL_DRIVES: dict[str, dict[str, Any]] = {
    "asphalt": {"bump_spacing_m": 0.003, "roughness_m": 1e-4, "grit": 0.2, "gain_db": -19},
    "gravel": {"bump_spacing_m": 0.006, "roughness_m": 4e-4, "grit": 0.3, "gain_db": -16},
    "leaves": {"bump_spacing_m": 0.012, "roughness_m": 3e-4, "grit": 0.4, "gain_db": -18},
}


def wheel_modes() -> Modes:
    """Returns the modes of a wheel's casing, rim and spokes: many, and none that rings for long."""
    random, count = np.random.default_rng(1), 70
    frequencies_hz = np.geomspace(110, 5000, count) * np.exp(random.uniform(-0.03, 0.03, count))
    gains = random.normal(size=count) * np.minimum((900 / frequencies_hz) ** 0.5, 1)
    return Modes(frequencies_hz, np.minimum(35 / frequencies_hz, 0.1), gains)


def rolling_on(surface: str) -> Samples:
    """Renders a tyre rolling on the named surface. The result has the shape (frames, 3), with the
    channels left, right and shaker (vibration).
    """
    patch, road = Patch(0), Ground.load(ROADS / f"{surface}.toml")
    tyre = GroundAlone(road, None, "tyre", slide_mps=ORDINARY_MPS)
    tread = {"speed_mps": ORDINARY_MPS, "normal_force_n": 50, "mass_kg": 0.01, "contact_ms": 0.4}
    patch.headphones(Scrape(wheel_modes(), **{**tread, **WHEEL_DRIVES[surface]}))
    # A tyre is one small source, where a foot's crunch is spread between the ears.
    patch.headphones(Mix(tyre, channels=1, gain_db=-8))
    patch.headphones(Gain(tyre, gain_db=-8))
    patch.shaker(tyre)
    frames = frames_of(patch, CORPUS_RATE_HZ, SETTLING_S + LENGTH_S)
    return frames[round(SETTLING_S * CORPUS_RATE_HZ) :]


@functools.cache
def road_corpus() -> Corpus:
    """Returns the built-in corpus of road surfaces, which is made once and is always the same."""
    rides = {surface: rolling_on(surface) for surface in SURFACES}
    return corpus_from_sounds(
        air={surface: frames[:, :2] for surface, frames in rides.items()},
        contact={surface: frames[:, 2] for surface, frames in rides.items()},
    )
