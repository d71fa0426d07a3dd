"""Where steps are placed, and whether a leaking shaker dies away: `python -m benchmarks.floor`,
with TREADLE_DATA set."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyroomacoustics
from scipy import signal

import treadle
from benchmarks.recordings import Audio, background, cut_step, decibels, required_data
from benchmarks.timing import RATE_HZ, Runner
from benchmarks.walking import hard_floor_steps
from treadle.engine.backends.channels import Routing
from treadle.engine.graph import Graph
from treadle.engine.host import Host
from treadle.engine.native import ffi, lib
from treadle.engine.node import Node
from treadle.plugins import Footsteps, GroundForce
from treadle.plugins.footsteps.presets import Ground

SIZE_M = (2.5, 2.0)
CORNERS_M = ((0.0, 2.0), (2.5, 2.0), (0.0, 0.0), (2.5, 0.0))
GAP_S = 0.7
GAP = round(GAP_S * RATE_HZ)


@dataclass(frozen=True)
class Room:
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
    """Returns a response for each source and microphone. A source is an (x, y, height) from the
    floor's corner. Image sources give the first 60 ms, and decaying noise continues them."""
    absorption, _ = pyroomacoustics.inverse_sabine(room.decay_s, room.size_m)
    box = pyroomacoustics.ShoeBox(
        room.size_m, RATE_HZ, materials=pyroomacoustics.Material(absorption), max_order=12
    )
    box.add_microphone_array(np.array([[*np.add(m, room.floor_corner_m), 0.03] for m in mics_m]).T)
    for source_m in sources_m:
        box.add_source(np.add(source_m, [*room.floor_corner_m, 0]))
    box.compute_rir()
    chance, join = np.random.default_rng(0), round(0.06 * RATE_HZ)
    decay = 10 ** (-3 * np.arange(round(room.decay_s * RATE_HZ)) / RATE_HZ / room.decay_s)

    def response(mic: int, source: int) -> Audio:
        early = box.rir[mic][source][:join]
        # Its high-pass filter has zero phase, which would put sound before the first arrival.
        way_m = np.linalg.norm(box.mic_array.R[:, mic] - box.sources[source].position)
        early[: int(way_m / box.c * RATE_HZ)] = 0
        return np.append(early, early[-join // 4 :].std() * decay * chance.normal(size=len(decay)))

    return [[response(mic, k) for mic in range(len(mics_m))] for k in range(len(sources_m))]


def simulate(
    room: Room, steps: Sequence[Audio], places_m: Audio, mics_m: Sequence[Any] = CORNERS_M
) -> Audio:
    """Returns what the microphones hear. Step k falls at (k + 1) * GAP_S."""
    mix = np.zeros((GAP * (len(steps) + 4), len(mics_m)))
    paths = responses(room, [(*place_m, 0.02) for place_m in places_m], mics_m)
    for number, step in enumerate(steps):
        cut, lead = cut_step(step, GAP // 8, GAP // 2)
        for mic, response in enumerate(paths[number]):
            heard = signal.fftconvolve(cut, response)
            mix[(number + 1) * GAP - lead :, mic][: len(heard)] += heard
    return mix


def at_level(mix: Audio, noise_db: float = -45) -> Audio:
    """The usual step peaks at -20 dBFS, with pink noise and hum `noise_db` below that."""
    peaks = np.abs(mix).max(axis=1).reshape(-1, GAP).max(axis=1)[1:-3]
    noise = background(len(mix), mix.shape[1], noise_db - 20, noise_db - 20)
    return np.asarray(0.1 * mix / np.median(peaks) + noise)


def random_places_m(count: int, seed: int = 0) -> Audio:
    return np.random.default_rng(seed).uniform(0.15, np.subtract(SIZE_M, 0.15), (count, 2))


def listen(mics: Audio, **options: Any) -> treadle.Rendering:
    """The force is in the headphones."""
    patch = treadle.Patch()
    patch.headphones(GroundForce(patch.mics(mics.shape[1]), **options))
    return treadle.render(patch, input=mics)


def errors_m(mics: Audio, places_m: Audio, **options: Any) -> Audio:
    """For each step, of the first event near it. A step with none is infinitely wrong."""
    errors = np.full(len(places_m), np.inf)
    for event in reversed(listen(mics, **options).events):
        number = round(event.time_s / GAP_S) - 1
        if 0 <= number < len(errors) and abs(event.time_s - (number + 1) * GAP_S) < 0.15:
            errors[number] = np.linalg.norm(places_m[number] - np.array([event.x_m, event.y_m]))
    return errors


def closed_loop(
    mics: Audio, ground: Callable[[Node], Node], leak: float, delay_frames: int, **options: Any
) -> tuple[Audio, list[treadle.Event]]:
    """Left, right and shaker, while the shaker comes back into every microphone."""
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
    """When it last exceeds -70 dBFS."""
    return float(np.flatnonzero(np.abs(output).max(axis=1) > 10 ** (-70 / 20))[-1] / RATE_HZ)


def report_places(count: int = 60) -> None:
    recorded = hard_floor_steps()
    print("Median error / 90th percentile, in metres")
    for seed, (name, room) in enumerate(ROOMS.items()):
        chosen = np.random.default_rng(seed).choice(len(recorded), count, replace=False)
        places_m = random_places_m(count, seed)
        mix = simulate(room, [recorded[index] for index in chosen], places_m)
        mics = at_level(mix)
        cases = {
            "matched": mics,
            "gains ±3 dB": mics * 10 ** (np.array([3, -3, -1, 1]) / 20),
            "gains ±10 dB": mics * 10 ** (np.array([-10, 4, 10, -4]) / 20),
            "noise at -30 dB": at_level(mix, -30),
            "one dead": mics * [1, 1, 0, 1],
        }
        print(f"{name}, decay {room.decay_s} s")
        for case, samples in cases.items():
            errors = errors_m(samples, places_m)
            worst = np.percentile(errors, 90, method="higher")
            missed = np.isinf(errors).sum()
            print(f"  {case}: {np.median(errors):.2f} / {worst:.2f}, {missed} of {count} missed")


def report_leak() -> None:
    recorded = hard_floor_steps()[::40][:4]
    mix = simulate(ROOMS["studio"], recorded, random_places_m(len(recorded)))
    mix = np.pad(mix / np.abs(mix).max(), ((0, 2 * RATE_HZ), (0, 0)))
    noise = background(len(mix), 4, -80, -80)
    for surface in Ground.built_in:
        ground = partial(Footsteps, surface=surface)
        longer_s, louder_db, extra = [], [], 0
        for peak_db in (-30, -15, 0):
            mics = mix * 10 ** (peak_db / 20) + noise
            dry, dry_steps = closed_loop(mics, ground, 0, 4096)
            for leak, delay_frames in [(0.5, 128), (-0.5, 256), (0.5, 960), (-0.5, 4800)]:
                wet, wet_steps = closed_loop(mics, ground, leak, delay_frames)
                longer_s.append(sounding_s(wet) - sounding_s(dry))
                louder_db.append(decibels(wet[:, 0].std() / dry[:, 0].std()))
                extra += abs(len(wet_steps) - len(dry_steps))
        print(
            f"Leak of -6 dB, {surface}: at most {max(longer_s):.2f} s longer and "
            f"{max(louder_db):.1f} dB louder; {extra} steps gained or lost in {len(longer_s)} walks"
        )


def report_cost() -> None:
    mics = at_level(simulate(ROOMS["studio"], hard_floor_steps()[:12], random_places_m(12)))
    for count in (4, 8):
        patch = treadle.Patch()
        patch.add(GroundForce(patch.mics(count)))
        samples = np.tile(mics, 2)[:, :count].astype(np.float32, order="C")
        cpu_s = min(Runner(patch).run(len(samples), samples)[0] for _ in range(5))
        print(f"{count} microphones, engine included: {cpu_s * RATE_HZ / len(mics):.2%} of a core")


if __name__ == "__main__":
    required_data("footsteps")
    logging.getLogger("treadle").setLevel(logging.ERROR)  # the faults are on purpose
    report_places()
    report_leak()
    report_cost()
