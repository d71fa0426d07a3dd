"""Renders a patch without a sound device, to arrays or to files."""

import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from treadle.engine.backends.offline import OfflineRun
from treadle.engine.control.presets import Presets
from treadle.engine.errors import TreadleError
from treadle.engine.files.atomic_write import refuse_overlap, writing_audio
from treadle.engine.files.audio import ArrayInput, AudioInput, FileInput
from treadle.engine.files.control_file import ControlRow, read_control_file
from treadle.engine.files.midi_file import read_midi_file
from treadle.engine.loading.patch_script import log_if_unconnected
from treadle.engine.midi import MIDI
from treadle.engine.native import Samples
from treadle.engine.runtime.host import Host
from treadle.engine.runtime.status import Event, Status
from treadle.patch_sources import FilePath, PatchSource, Recipe, Settings

# The columns of the engine's output.
HEADPHONES, SHAKER = [0, 1], 2

ControlSource = (
    FilePath | Iterable[tuple[float, str, object] | tuple[float, str, object, float | None]]
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Rendering:
    """Holds the result of `render`. `headphones` is shaped (frames, 2) and `shaker` (frames,)."""

    headphones: Samples = field(repr=False)
    shaker: Samples = field(repr=False)
    rate_hz: int
    events: list[Event] = field(repr=False)
    status: Status


def path_of(value: object) -> Path | None:
    return Path(value) if isinstance(value, str | os.PathLike) else None


def control_rows(control: ControlSource | None) -> list[ControlRow]:
    if isinstance(control, str | os.PathLike):
        return read_control_file(Path(control))
    try:
        return [
            ControlRow(time_s, name, value, f"control[{index}]", *ramp_s)
            for index, (time_s, name, value, *ramp_s) in enumerate(
                () if control is None else control
            )
        ]
    except (TypeError, ValueError):
        raise TreadleError("control must be a file, or rows of (time_s, name, value).") from None


@dataclass(frozen=True, kw_only=True)
class RenderOptions:
    """Holds the keyword arguments of `render`."""

    input: FilePath | ArrayLike | None = None
    input_rate_hz: float | None = None
    midi: FilePath | None = None
    seconds: float | None = None
    settings: Settings | None = None
    control: ControlSource | None = None
    presets: FilePath | None = None
    preset: str | None = None
    rate_hz: int = 48_000
    block_frames: int = 64
    seed: int = 0
    checked: bool = False

    def input_files(self) -> list[Path | None]:
        """Returns the files that the render may read, with every setting that could name one."""
        named = (self.input, self.midi, self.control, self.presets)
        return [path_of(given) for given in (*named, *(self.settings or {}).values())]


def prepare_run(patch: PatchSource, options: RenderOptions) -> OfflineRun:
    """Builds a patch and opens its inputs, and returns a run that has not yet started."""
    build = Recipe(patch, options.settings).graph
    host = Host(
        options.rate_hz, options.seed, period_frames=options.block_frames, checked=options.checked
    )
    source: AudioInput | None = None
    if path := path_of(options.input):
        source = FileInput(path)
    elif options.input is not None:
        rate_hz = host.rate_hz if options.input_rate_hz is None else options.input_rate_hz
        source = ArrayInput(cast(ArrayLike, options.input), rate_hz)
    rows = control_rows(options.control)
    if options.midi is not None:
        rows += read_midi_file(Path(options.midi))
    has_midi = any(row.name == MIDI for row in rows)
    has_control = any(row.name != MIDI for row in rows)
    graph = build(source.channels if source else 0, has_midi, has_control)
    Presets(path_of(options.presets)).apply(graph, options.preset)
    log_if_unconnected(graph, host.monitor.log)
    if has_midi and not graph.takes_midi():
        host.monitor.log("The patch uses no keys or controllers, so the MIDI is not heard.")
    return OfflineRun(host, graph, source, rows, options.seconds, options.block_frames)


def write_run(
    run: OfflineRun,
    path: Path,
    shaker_path: Path | None,
    on_chunk: Callable[[Samples], None] = lambda frames: None,
) -> Status:
    with ExitStack() as stack:
        writers = []
        for name, columns in ((path, HEADPHONES), (shaker_path, [SHAKER])):
            if name:
                file = writing_audio(name, run.host.rate_hz, len(columns), run.expected_frames)
                writers.append((stack.enter_context(file), columns))
        for frames in run.chunks():
            for writer, columns in writers:
                writer.write(frames.take(columns, axis=1))
            on_chunk(frames)
    return run.host.status()


def render(
    patch: PatchSource,
    *,
    input: FilePath | ArrayLike | None = None,
    input_rate_hz: float | None = None,
    midi: FilePath | None = None,
    seconds: float | None = None,
    settings: Settings | None = None,
    control: ControlSource | None = None,
    presets: FilePath | None = None,
    preset: str | None = None,
    rate_hz: int = 48_000,
    block_frames: int = 64,
    seed: int = 0,
    checked: bool = False,
) -> Rendering:
    """Renders a patch to arrays.

    `patch` is a built-in name, a `.py` file, a `build` function or a Patch. `input` feeds the
    microphones: a file, or an array of frames by channels at `input_rate_hz` (by default
    `rate_hz`). `midi` is a MIDI file for the keys. `settings` holds settings and the starting
    values of parameters. `control` is a control file or rows of (time_s, name, value), with
    or without a ramp_s. `presets` is a file of presets and controller mappings, and `preset` the
    one to start with. `checked` runs Numba plugins with their indexing checked. Without `seconds`
    the render lasts as long as its inputs plus the tail, or 5 s if it has none.
    """
    options = RenderOptions(
        input=input,
        input_rate_hz=input_rate_hz,
        midi=midi,
        seconds=seconds,
        settings=settings,
        control=control,
        presets=presets,
        preset=preset,
        rate_hz=rate_hz,
        block_frames=block_frames,
        seed=seed,
        checked=checked,
    )
    run, chunks, events = prepare_run(patch, options), [], []
    for frames in run.chunks():
        chunks.append(frames)
        events += run.host.take_events()
    return Rendering(
        headphones=np.concatenate([frames.take(HEADPHONES, axis=1) for frames in chunks]),
        shaker=np.concatenate([frames[:, SHAKER] for frames in chunks]),
        rate_hz=run.host.rate_hz,
        events=sorted(events, key=lambda event: event.time_s),
        status=run.host.status(),
    )


def render_to_file(
    patch: PatchSource, path: FilePath, *, shaker_path: FilePath | None = None, **options: Any
) -> Status:
    """Renders a patch to a stereo file, and the shaker to a mono one, in constant memory.

    It takes the options of `render`.
    """
    chosen = RenderOptions(**options)
    refuse_overlap([Path(path), path_of(shaker_path)], chosen.input_files())
    return write_run(prepare_run(patch, chosen), Path(path), path_of(shaker_path))
