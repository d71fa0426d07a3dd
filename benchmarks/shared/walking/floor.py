"""Simulates a miked floor in a room, and measures where GroundForce places its steps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyroomacoustics
from scipy import signal

import treadle
from benchmarks.shared.recordings import Audio, background, cut_step
from benchmarks.shared.timing import RATE_HZ
from treadle.engine.backends.channels import Routing
from treadle.engine.graph.graph import Graph
from treadle.engine.graph.node import Node
from treadle.engine.native import ffi, lib
from treadle.engine.runtime.host import Host
from treadle.plugins import GroundForce

SIZE_M = (2.5, 2.0)
CORNERS_M = ((0.0, 2.0), (2.5, 2.0), (0.0, 0.0), (2.5, 0.0))
GAP_S = 0.7
GAP = round(GAP_S * RATE_HZ)


@dataclass(frozen=True)
class Room:
    """A Room is a rectangular room, with its decay time and the place of the floor's corner in
    it."""

    size_m: tuple[float, float, float]
    decay_s: float
    floor_corner_m: tuple[float, float]


ROOMS = {
    "studio": Room((5, 4, 2.7), 0.25, (1.2, 0.9)),
    "living room": Room((6, 4.5, 2.6), 0.5, (1.0, 1.4)),
    "bare room, floor in a corner": Room((4, 3.2, 2.5), 0.8, (0.2, 0.3)),
    "hall": Room((14, 9, 5), 1.4, (4.0, 3.0)),
}


def responses(
    room: Room, sources_m: Sequence[Any], mics_m: Sequence[Any] = CORNERS_M
) -> list[list[Audio]]:
    """Returns an impulse response for each source and microphone.

    A source is an (x, y, height) from the floor's corner. Image sources give the first 60 ms, and
    decaying noise continues them.
    """
    absorption, _ = pyroomacoustics.inverse_sabine(room.decay_s, room.size_m)
    box = pyroomacoustics.ShoeBox(
        room.size_m, RATE_HZ, materials=pyroomacoustics.Material(absorption), max_order=12
    )
    box.add_microphone_array(np.array([[*np.add(m, room.floor_corner_m), 0.03] for m in mics_m]).T)
    for source_m in sources_m:
        box.add_source(np.add(source_m, [*room.floor_corner_m, 0]))
    box.compute_rir()
    rng, join = np.random.default_rng(0), round(0.06 * RATE_HZ)
    decay = 10 ** (-3 * np.arange(round(room.decay_s * RATE_HZ)) / RATE_HZ / room.decay_s)

    def response(mic: int, source: int) -> Audio:
        early = box.rir[mic][source][:join]
        # Its high-pass filter has zero phase, which would put sound before the first arrival.
        way_m = np.linalg.norm(box.mic_array.R[:, mic] - box.sources[source].position)
        early[: int(way_m / box.c * RATE_HZ)] = 0
        return np.append(early, early[-join // 4 :].std() * decay * rng.normal(size=len(decay)))

    return [[response(mic, k) for mic in range(len(mics_m))] for k in range(len(sources_m))]


def simulate(
    room: Room, steps: Sequence[Audio], places_m: Audio, mics_m: Sequence[Any] = CORNERS_M
) -> Audio:
    """Returns a simulated recording of steps at `places_m` in a room, shaped (frames, microphones).

    The steps are 0.7 s apart, and the first falls at 0.7 s.
    """
    mix = np.zeros((GAP * (len(steps) + 4), len(mics_m)))
    paths = responses(room, [(*place_m, 0.02) for place_m in places_m], mics_m)
    for number, step in enumerate(steps):
        cut, lead = cut_step(step, GAP // 8, GAP // 2)
        for mic, response in enumerate(paths[number]):
            heard = signal.fftconvolve(cut, response)
            mix[(number + 1) * GAP - lead :, mic][: len(heard)] += heard
    return mix


def at_level(mix: Audio, noise_db: float = -45) -> Audio:
    """Returns a mix scaled so that the median step peaks at -20 dBFS, with pink noise and hum
    added. Their level is `noise_db` relative to that peak."""
    peaks = np.abs(mix).max(axis=1).reshape(-1, GAP).max(axis=1)[1:-3]
    noise = background(len(mix), mix.shape[1], noise_db - 20, noise_db - 20)
    return np.asarray(0.1 * mix / np.median(peaks) + noise)


def random_places_m(count: int, seed: int = 0) -> Audio:
    """Returns random (x, y) places on the floor, at least 15 cm from its edges."""
    return np.random.default_rng(seed).uniform(0.15, np.subtract(SIZE_M, 0.15), (count, 2))


def listen(mics: Audio, **options: Any) -> treadle.Rendering:
    """Renders GroundForce on these microphone signals, and returns the Rendering, whose headphone
    output is the estimated force."""
    patch = treadle.Patch()
    patch.headphones(GroundForce(patch.mics(mics.shape[1]), **options))
    return treadle.render(patch, input=mics)


def errors_m(mics: Audio, places_m: Audio, **options: Any) -> Audio:
    """Returns the distance in metres between each step's true position and GroundForce's estimate.

    The estimate is that of the first event near the step's time. A step with no event has an
    infinite error.
    """
    errors = np.full(len(places_m), np.inf)
    for event in reversed(listen(mics, **options).events):
        number = round(event.time_s / GAP_S) - 1
        if 0 <= number < len(errors) and abs(event.time_s - (number + 1) * GAP_S) < 0.15:
            errors[number] = np.linalg.norm(places_m[number] - np.array([event.x_m, event.y_m]))
    return errors


def closed_loop(
    mics: Audio, ground: Callable[[Node], Node], leak: float, delay_frames: int, **options: Any
) -> tuple[Audio, list[treadle.Event]]:
    """Renders footsteps while the shaker's output feeds back into every microphone, with the gain
    `leak` and a delay of `delay_frames`.

    Returns the left, right and shaker output as columns, and the step events.
    """
    patch, count = treadle.Patch(), mics.shape[1]
    steps = ground(GroundForce(patch.mics(count), **options))
    patch.headphones(steps)
    patch.shaker(steps)
    host = Host(RATE_HZ, 0)
    host.load(Graph(patch))
    host.fade_shaker(True)
    device = Routing(tuple(range(count)), (0, 1, 2)).interleaved(host.pointer)
    heard = np.pad(mics, ((0, delay_frames), (0, 0))).astype(np.float32)
    output = np.zeros((len(mics), 3), np.float32)
    source, target = ffi.from_buffer("float[]", heard), ffi.from_buffer("float[]", output)
    for start in range(0, len(mics), delay_frames):
        frames = min(delay_frames, len(mics) - start)
        lib.treadle_run_offline(device, source + start * count, target + start * 3, frames, 64)
        heard[start + delay_frames :][:frames] += leak * output[start : start + frames, 2:]
    return output.astype(float), host.take_events()


def sounding_s(output: Audio) -> float:
    """Returns the last time at which the output exceeds -70 dBFS."""
    return float(np.flatnonzero(np.abs(output).max(axis=1) > 10 ** (-70 / 20))[-1] / RATE_HZ)
