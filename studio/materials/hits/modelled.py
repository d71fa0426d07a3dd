"""Synthesises impact sounds on random modal objects with the Impact and Crumple plugins, as
training data to supplement the few recordings.
"""

from dataclasses import dataclass

import numpy as np
import soxr

from treadle.engine.backends.offline import OfflineRun
from treadle.engine.files.control_file import ControlRow
from treadle.engine.graph.graph import Graph
from treadle.engine.graph.patch import Patch
from treadle.engine.native import Samples
from treadle.engine.runtime.host import Host
from treadle.plugins.contact import Crumple, Impact
from treadle.plugins.modal.modes import Modes
from treadle.studio.materials.hits.recordings import SOURCE_RATE_HZ, cut_into_hits

ENGINE_RATE_HZ = 48_000
MAX_MODE_HZ = 9500
STRIKE_S, LENGTH_S = 0.01, 0.6
# A rustle falls by 60 dB in this time.
RUSTLE_S = (0.15, 0.4)

Span = tuple[float, float]


@dataclass(frozen=True)
class Family:
    """A Family holds one material's ranges of modal synthesis parameters (fundamental, mode
    spacing, damping and contact time), from which random objects are drawn.
    """

    fundamental_hz: Span
    # Mode n lies near n to this power times the lowest: 1 for a plate, 1.5 for a bar or a bowl.
    spacing: Span
    loss_factor: Span
    # Damping by the support, as the longest that any mode can ring.
    max_decay_s: Span
    contact_ms: Span
    # The level at which it buckles after the hit, if it does.
    rustle_db: float | None = None


FAMILIES = {
    "cloth": Family((60, 110), (0.8, 0.9), (0.15, 0.3), (0.1, 0.2), (2, 4), -52),
    "glass": Family((1100, 2600), (1.1, 1.5), (0.0012, 0.004), (0.4, 1.0), (0.08, 0.2)),
    "metal": Family((350, 900), (0.8, 1.2), (0.0004, 0.0015), (0.7, 1.8), (0.06, 0.15)),
    "paper": Family((120, 300), (0.7, 0.8), (0.06, 0.12), (0.05, 0.1), (0.3, 0.8), -32),
    "plastic": Family((500, 1400), (0.65, 0.9), (0.01, 0.03), (0.08, 0.16), (0.06, 0.15)),
    "wood": Family((140, 420), (0.95, 1.3), (0.018, 0.045), (0.2, 0.4), (0.4, 1.0)),
}


def modelled_hit(material: str, random: np.random.Generator) -> Samples:
    """Renders one hit on a random object of the material."""
    family = FAMILIES[material]

    def draw(span: Span) -> float:
        return float(np.exp(random.uniform(*np.log(span))))

    numbers = np.arange(1, 300) + np.r_[0, random.uniform(-0.4, 0.4, 298)]
    frequencies_hz = draw(family.fundamental_hz) * numbers ** draw(family.spacing)
    frequencies_hz = frequencies_hz[frequencies_hz < MAX_MODE_HZ]
    losses = draw(family.loss_factor) * random.lognormal(0, 0.25, len(frequencies_hz))
    # A mode falls by 60 dB in 2.2 / (loss factor * frequency) seconds.
    decays_s = 1 / (losses * frequencies_hz / 2.2 + 1 / draw(family.max_decay_s))
    gains = random.choice([-1, 1], len(losses)) * random.uniform(0.2, 1, len(losses))
    modes = Modes(frequencies_hz, np.maximum(decays_s, 0.001), gains)

    patch, contact_ms = Patch(), draw(family.contact_ms)
    patch.headphones(Impact(modes, contact_ms=contact_ms, mass_kg=0.005, name="stick"))
    control = [ControlRow(STRIKE_S, "stick.strike", 1, "")]
    if family.rustle_db is not None:
        folds = Crumple(
            modes,
            effort=0,
            buckles_per_s=2500,
            spread_db=15,
            gain_db=family.rustle_db,
            name="folds",
        )
        patch.headphones(folds)
        fall_s = draw(RUSTLE_S) * (120 + family.rustle_db) / 60
        control += [
            ControlRow(STRIKE_S, "folds.effort", 1, "", 0),
            ControlRow(STRIKE_S, "folds.gain_db", -120, "", fall_s),
        ]
    patch.headphones.gain_db = -30  # clear of the limiter
    host = Host(ENGINE_RATE_HZ, int(random.integers(2**31)))
    run = OfflineRun(host, Graph(patch), None, control, LENGTH_S, 256)
    left = np.concatenate([frames[:, 0] for frames in run.chunks()])
    return cut_into_hits(soxr.resample(left, ENGINE_RATE_HZ, SOURCE_RATE_HZ))[0]
