"""The corpus that `ride` comes with: the ground models, run under a tyre."""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from treadle.engine.backends.offline import OfflineRun
from treadle.engine.graph import Graph
from treadle.engine.host import Host
from treadle.engine.native import Memory, Samples
from treadle.engine.node import Kernel, Node
from treadle.engine.patch import Patch
from treadle.plugins.bike.node import SURFACES
from treadle.plugins.concatenator.corpus import CORPUS_RATE_HZ, Corpus
from treadle.plugins.contact import Scrape
from treadle.plugins.footsteps.node import Footsteps, footsteps_kernel
from treadle.plugins.footsteps.presets import Ground, Shoe
from treadle.plugins.gain import Gain
from treadle.plugins.mix import Mix
from treadle.plugins.modes import Modes
from treadle.studio.corpus import corpus_from_sounds

ROADS = Path(__file__).parent / "roads"
# The speed at which Bike plays a corpus as it was recorded.
ORDINARY_MPS = 5
SETTLING_S, LENGTH_S = 0.3, 8
# How each surface drives the wheel, whose resonances tell a rolling tyre from falling rain.
WHEEL_DRIVES: dict[str, dict[str, Any]] = {
    "asphalt": {"bump_spacing_m": 0.003, "roughness_m": 1e-4, "grit": 0.2, "gain_db": -19},
    "gravel": {"bump_spacing_m": 0.006, "roughness_m": 4e-4, "grit": 0.3, "gain_db": -16},
    "leaves": {"bump_spacing_m": 0.012, "roughness_m": 3e-4, "grit": 0.4, "gain_db": -18},
}


class Tyre(Node):
    """Footsteps on one ground alone, which is much quicker to set up than on all of them."""

    controls = Footsteps.controls

    def __init__(self, road: Ground) -> None:
        self._road = road
        super().__init__([], channels=2, has_shaker_output=True)
        self.values.update(surface=0, blend_surface=0, shoe=0, slide_mps=ORDINARY_MPS)

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        return footsteps_kernel([self._road], [Shoe.load("boot")], [[-1]], memory)


def wheel_modes() -> Modes:
    """A casing, a rim and spokes: many modes, none of which rings for long."""
    chance, count = np.random.default_rng(1), 70
    frequencies_hz = np.geomspace(110, 5000, count) * np.exp(chance.uniform(-0.03, 0.03, count))
    gains = chance.normal(size=count) * np.minimum((900 / frequencies_hz) ** 0.5, 1)
    return Modes(frequencies_hz, np.minimum(35 / frequencies_hz, 0.1), gains)


def rolling_on(surface: str) -> Samples:
    """Frames of left, right and shaker."""
    patch, tyre = Patch(0), Tyre(Ground.load(ROADS / f"{surface}.toml"))
    tread = {"speed_mps": ORDINARY_MPS, "normal_force_n": 50, "mass_kg": 0.01, "contact_ms": 0.4}
    patch.headphones(Scrape(wheel_modes(), **{**tread, **WHEEL_DRIVES[surface]}))
    # A tyre is one small source, where a foot's crunch is spread between the ears.
    patch.headphones(Mix(tyre, channels=1, gain_db=-8))
    patch.headphones(Gain(tyre, gain_db=-8))
    patch.shaker(tyre)
    run = OfflineRun(Host(CORPUS_RATE_HZ, 0), Graph(patch), None, [], SETTLING_S + LENGTH_S, 256)
    frames = np.concatenate([chunk.copy() for chunk in run.chunks()])
    return frames[round(SETTLING_S * CORPUS_RATE_HZ) :]


@functools.cache
def road_corpus() -> Corpus:
    """The same every time."""
    rides = {surface: rolling_on(surface) for surface in SURFACES}
    return corpus_from_sounds(
        air={surface: frames[:, :2] for surface, frames in rides.items()},
        contact={surface: frames[:, 2] for surface, frames in rides.items()},
    )
