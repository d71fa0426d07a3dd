"""Plays the stimulus of an A/B comparison of HRTF sets: a broadband sound that moves along a route
around the head.
"""

from collections.abc import Callable

import numpy as np

from treadle.engine.errors import unknown_name
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.patch import Patch
from treadle.engine.native import Memory
from treadle.plugins.basic.file_player import FilePlayer, file_player_kernel
from treadle.plugins.binaural import Binaural
from treadle.plugins.binaural.sphere import Floats
from treadle.studio.personal_hrtf.calibration import Pair

SIDES = ("a", "b", "ab")
# Before each side. It also outlasts the crossfade from whatever was playing.
PAUSE_S = 0.5
LEVEL_DB = -30.0
MIN_HZ, MAX_HZ = 200, 18_000
FADE_S, ATTACK_S = 0.03, 0.002
# The pairs take these in rotation: puffs, a rotor and a rattle. Each is beats a second, and the
# decay of a beat in seconds.
BEATS = ((5.0, 0.12), (12.0, 0.04), (21.0, 0.012))
FRAMES_PER_DIRECTION = 16


def beating_noise(times_s: Floats, rate_hz: float, number: int) -> Floats:
    """Returns the pulsed pink noise that is the test sound of HRTF comparison `number`.

    Its high frequencies carry the cues for elevation, and its sharp onsets carry the interaural
    time difference.
    """
    hz = np.fft.rfftfreq(len(times_s), 1 / rate_hz)
    phases = np.random.default_rng(number).uniform(0, 2 * np.pi, len(hz))
    sizes = ((hz >= MIN_HZ) & (hz <= MAX_HZ)) / np.sqrt(hz + 1)
    beats_hz, decay_s = BEATS[number % len(BEATS)]
    since_s = times_s % (1 / beats_hz)
    edges = np.minimum(since_s, 1 / beats_hz - since_s) / ATTACK_S
    ends = np.minimum(times_s, times_s[-1] - times_s) / FADE_S
    envelope = np.exp(-since_s / decay_s) * np.minimum(edges, 1) * np.minimum(ends, 1)
    sound = np.fft.irfft(sizes * np.exp(1j * phases), len(times_s)) * envelope
    return np.asarray(sound * 10 ** (LEVEL_DB / 20) / sound.std())


class MovingSource(Node):
    """A MovingSource is a node that outputs the test sound of an HRTF comparison and its moving
    direction, once, starting at `start_s`.

    Its channels are the sound, its azimuth and its elevation.
    """

    controls = FilePlayer.controls

    def __init__(self, pair: Pair, start_s: float) -> None:
        self._pair, self._start_s = pair, start_s
        super().__init__([], channels=3)

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        """Renders the sound and the route at this rate, and returns the kernel that plays them."""
        route = self._pair.route
        times_s = np.arange(round(route.duration_s * rate_hz)) / rate_hz
        directions_deg = route.directions_deg(times_s[::FRAMES_PER_DIRECTION])
        channels = np.column_stack(
            [
                beating_noise(times_s, rate_hz, self._pair.number),
                directions_deg.repeat(FRAMES_PER_DIRECTION, axis=0)[: len(times_s)],
            ]
        )
        # It waits, silent, at the start of the route.
        samples = np.pad(channels, [(round(self._start_s * rate_hz), 0), (0, 0)], "edge")
        return file_player_kernel(samples.astype(np.float32), memory)

    def duration_s(self) -> float:
        """Returns the time at which the route ends."""
        return self._start_s + self._pair.route.duration_s


def stimulus(pair: Pair, sides: str) -> Callable[[Patch], None]:
    """Returns a `build` function for `Engine.swap` that plays the comparison's test sound
    binaurally through HRTF set A, set B or both in turn, as `sides` is "a", "b" or "ab".

    Each plays once, after a pause of 0.5 s.
    """
    if sides not in SIDES:
        raise unknown_name("side", sides, SIDES)

    def build(patch: Patch) -> None:
        for index, side in enumerate(sides):
            sound, azimuth, elevation = MovingSource(
                pair, PAUSE_S + index * (PAUSE_S + pair.route.duration_s)
            )
            hrtf = pair.a if side == "a" else pair.b
            patch.headphones(
                Binaural(sound, hrtf=hrtf, azimuth_deg=azimuth, elevation_deg=elevation)
            )

    return build
