"""Defines the benchmark of moving 64 binaural sources round the head, in azimuth and elevation. All
play the same noise.

Each program has its own HRTFs, so there is no common reference output. Instead its output must be
the sum of its sources played alone, and each of those must move between the ears as its trajectory
does.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.shared.timing import RATE_HZ, Run, Runner, noise, require_match
from benchmarks.speed import peers
from benchmarks.speed.contest import Entry, Job
from treadle import Patch
from treadle.engine.native import Samples
from treadle.plugins import Binaural, Head

SOURCES, SECONDS = 64, 2
SOUND = noise(SECONDS, rms=0.001)
CSOUND_HRTFS = f"/usr/share/csound/hrtf/hrtf-{RATE_HZ}"
CSOUND_SOURCE = f"""instr 1
aNoise inch 1
kAzimuth line p4, {SECONDS}, p5
kElevation line p6, {SECONDS}, p7
aLeft, aRight hrtfmove2 aNoise, kAzimuth, kElevation, "{CSOUND_HRTFS}-left.dat", \
"{CSOUND_HRTFS}-right.dat", 4, 9, {RATE_HZ}
outs aLeft, aRight
endin
"""
Course = tuple[float, float, float, float]
Renderer = Callable[[Sequence[Course]], Run]


def courses(count: int) -> list[Course]:
    """Returns a trajectory for each source, as (start azimuth, end azimuth, start elevation, end
    elevation) in degrees.

    Each goes once round the head, and no two are alike.
    """
    starts = np.random.default_rng(0).uniform([0, -40], [360, 80], (count, 2)).tolist()
    return [(azimuth, azimuth - 360, elevation, 40 - elevation) for azimuth, elevation in starts]


def treadle(moves: Sequence[Course]) -> Run:
    """Moves the sources with Treadle's Binaural, and returns the CPU seconds and the output."""
    patch, head = Patch(), Head()
    for index, (azimuth, _, elevation, _) in enumerate(moves):
        place = {"azimuth_deg": azimuth, "elevation_deg": elevation}
        patch.headphones(Binaural(patch.mics(1), head=head, name=f"s{index}", **place))
    runner = Runner(patch)
    for index, (_, azimuth, _, elevation) in enumerate(moves):
        runner.host.set(f"s{index}.azimuth_deg", azimuth, ramp_s=SECONDS)
        runner.host.set(f"s{index}.elevation_deg", elevation, ramp_s=SECONDS)
    cpu_s, output = runner.run(len(SOUND), SOUND)
    return cpu_s, output[:, :2]


def csound(moves: Sequence[Course]) -> Run:
    """Moves the sources with Csound's hrtfmove2, and returns the CPU seconds and the output."""
    return peers.csound(CSOUND_SOURCE, SOUND, 2, [" ".join(map(str, move)) for move in moves])


def pyo(moves: Sequence[Course]) -> Run:
    """Moves the sources with pyo's HRTF, and returns the CPU seconds and the output."""

    def build(module: Any, source: Any) -> Any:
        def line(start: float, end: float) -> Any:
            return module.Linseg([(0, start), (SECONDS, end)]).play()

        placed = [module.HRTF(source, line(*move[:2]), line(*move[2:])) for move in moves]
        return module.Mix(placed, 2)

    return peers.pyo(build, SOUND, 2)


def require_movement(who: str, output: Samples, move: Course) -> None:
    """Raises unless a source's balance between the ears follows its course.

    Either sign will do, since programs differ in which way azimuth grows.
    """
    powers = np.var(output.reshape(40, -1, 2), axis=1)
    azimuths, elevations = (np.radians(np.linspace(*ends, 40)) for ends in (move[:2], move[2:]))
    sideways = np.sin(azimuths) * np.cos(elevations)
    if not abs(np.corrcoef(np.log(powers[:, 0] / powers[:, 1]), sideways)[0, 1]) > 0.8:
        raise RuntimeError(f"{who} did not move a source along {move}")


@functools.cache
def sum_of_solos(renderer: Renderer, count: int) -> NDArray[np.float64]:
    """Returns the sum of a program's sources, each played alone and checked for movement."""
    total = np.zeros((len(SOUND), 2))
    for move in courses(count):
        solo = renderer([move])[1]
        require_movement(renderer.__name__, solo, move)
        total += solo
    return total


def play(renderer: Renderer, count: int = SOURCES) -> Run:
    """Runs one program on `count` moving sources."""
    return renderer(courses(count))


def check(who: str, output: Samples, renderer: Renderer = treadle, count: int = SOURCES) -> None:
    """Raises unless the output is the sum of that program's sources played alone."""
    require_match(who, output, sum_of_solos(renderer, count), -80)


def entry(program: str, way: str, renderer: Renderer) -> Entry:
    """Returns the benchmark Entry that runs and checks another program's binaural renderer."""
    return Entry(program, way, lambda: play(renderer), functools.partial(check, renderer=renderer))


JOB = Job(
    title="Moving HRTF sources",
    unit="source-sample",
    units_per_frame=SOURCES,
    # Two filters' products, seven transforms a block, the delays, the mix of responses, the fades.
    multiplications=64 + 63 + 40 + 6 + 4,
    run=lambda: play(treadle),
    check=check,
    peers=[entry("Csound", "hrtfmove2", csound), entry("pyo", "HRTF", pyo)],
)
