"""Plays a corpus through the Concatenator."""

import numpy as np

from benchmarks.shared.riding.texture import Audio
from treadle import Patch, render
from treadle.plugins import Concatenator, Corpus

# Keeps the headphones' limiter out of the measurement.
LEVEL = 0.25
STEP_S = 0.1


def wandering(seconds: float, seed: int = 0) -> list[tuple[float, str, float]]:
    """Returns control file rows that move the Concatenator's target on a random walk.

    The walk is reflected at the edges of the two-dimensional descriptor space, and crosses it in
    about 5 s.
    """
    steps = np.random.default_rng(seed).normal(0, 0.15, (round(seconds / STEP_S), 2))
    path = np.abs((0.5 + steps.cumsum(axis=0)) % 2 - 1)
    return [
        (step * STEP_S, f"texture.target_{axis}", float(value))
        for step, place in enumerate(path)
        for axis, value in zip("xy", place, strict=True)
    ]


def played(
    corpus: Corpus, seconds: float, stream: str = "air", wander: bool = True, **parameters: object
) -> Audio:
    """Renders a corpus through the Concatenator, and returns its audible output ("air") or its
    vibration output ("contact").

    The vibration is taken as it leaves the plugin, before the shaker's filters.
    """
    patch = Patch()
    node = Concatenator(corpus, name="texture", level=LEVEL, **parameters)  # type: ignore[arg-type]
    patch.headphones(node if stream == "air" else node.shaker_output or node)
    control = wandering(seconds) if wander else None
    return render(patch, seconds=seconds, control=control, block_frames=256).headphones / LEVEL
