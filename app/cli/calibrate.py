"""Implements `treadle calibrate`, which measures the floor's microphones and stores the result."""

import dataclasses
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from treadle.cli.shared import options, terminal
from treadle.cli.shared.output_names import refuse_recording_name
from treadle.engine.backends.channels import ChannelMap
from treadle.engine.errors import DeviceError, TreadleError, checked_number
from treadle.engine.files.atomic_write import refuse_overlap, refuse_unwritable
from treadle.engine.files.audio import FileInput
from treadle.engine.graph.patch import Patch
from treadle.engine.native import Samples
from treadle.live.engine import Engine
from treadle.plugins.ground_force.calibration import (
    ROOM_BANDS_HZ,
    read_calibration,
    write_calibration,
)
from treadle.plugins.ground_force.floor import MAX_MICS, Floor, lay_out_floor, with_mic_count
from treadle.studio.floor_calibration import LISTEN_S, QUIET_S, Capture, Measurement, measure
from treadle.user_files import make_folder, stored_calibration

SECONDS_RANGE = (5.0, 120.0)
TALK_SECONDS_RANGE = (3.0, 120.0)
ANALYSIS_RATE_HZ = 48_000
# Takes the number of microphones, and returns the floor with their positions.
Layout = Callable[[int], Floor]


def split_pair(option: str, text: str, example: str) -> list[str]:
    """Splits an option's text, such as "2.5,2" or "2.5x2", into its two numbers, still as text."""
    parts = text.lower().replace("\N{MULTIPLICATION SIGN}", ",").replace("x", ",").split(",")
    if len(parts) != 2:
        raise TreadleError(f"{option} {text} needs two numbers in metres, as in {example}.")
    return parts


def layout_from_options(size_text: str | None, position_texts: list[str]) -> Layout:
    """Returns a function that builds the Floor for a given number of microphones, using the texts
    of --floor-size-m and --mic-position-m.
    """
    size = None if size_text is None else split_pair("--floor-size-m", size_text, "2.5,2")
    positions = [split_pair("--mic-position-m", text, "0,2") for text in position_texts]
    layout = partial(lay_out_floor, size_m=size, mic_positions_m=positions or None)
    layout(len(positions) or 1)  # refuse bad numbers before anyone has to step
    return layout


def stored_layout(path: Path) -> Layout:
    """Returns a function that builds a Floor with the size and microphone positions stored in the
    calibration file at `path`, or with the default ones if that is missing or damaged.

    A new gain calls for calibrating again, which must not lose the positions that were typed in.
    """
    if path.is_file():
        with suppress(TreadleError):  # calibrating is how a damaged file is mended
            return partial(with_mic_count, read_calibration(path).floor)
    return lay_out_floor


def floor_for(count: int, source: str, layout: Layout) -> Floor:
    """Returns the Floor (its size and microphone positions) for `count` microphones.

    Raises an error that names `source` if there are too many.
    """
    if count > MAX_MICS:
        raise TreadleError(f"{source} has {count} channels: use at most {MAX_MICS} microphones.")
    return layout(count)


def measure_file(path: Path, layout: Layout, talk_s: float) -> Measurement:
    """Measures a floor calibration from a recording whose last `talk_s` seconds are speech."""
    source = FileInput(path)
    floor = floor_for(source.channels, str(path), layout)
    samples = source.read_all(ANALYSIS_RATE_HZ, str(path))
    try:
        return measure(samples, ANALYSIS_RATE_HZ, floor, talk_s)
    except TreadleError as error:
        raise TreadleError(f"{path}: {error}") from None


def record(
    engine_for: Callable[..., Engine], seconds: float, talk_s: float, layout: Layout
) -> tuple[Samples, int]:
    """Prompts the user to be quiet, step and talk, and returns the recording and its rate in Hz.

    Nothing is played meanwhile, so the shaker stays still.
    """
    captures: list[Capture] = []

    def build(patch: Patch) -> None:
        if patch.has_input:
            floor_for(patch.input_channels, "--mic-channels", layout)
            captures.append(Capture(patch.mics(), seconds + talk_s))
            patch.add(captures[0])

    with engine_for(build) as engine:
        if not captures:
            raise DeviceError("the device gives no input: choose one from `treadle devices`.")
        print(
            f"Stand in the middle of the floor and stay quiet for {QUIET_S:g} s.", file=sys.stderr
        )
        engine.wait(QUIET_S)
        print(f"Now step on the spot, firmly, for {seconds - QUIET_S:g} s.", file=sys.stderr)
        engine.wait(seconds - QUIET_S)
        if talk_s:
            print(
                f"Now stand still and talk for {talk_s:g} s, as loudly as you will. Play your "
                "music too.",
                file=sys.stderr,
            )
            engine.wait(talk_s)
    print("That is all.", file=sys.stderr)
    frames = engine.status().frames
    # The talk is counted from the end, so a recording that fell short keeps its silent end.
    return captures[0].samples[: None if talk_s and frames else frames], engine.rate_hz


def print_calibration(found: Measurement, out: Path, as_json: bool) -> None:
    """Prints the measured calibration and where it was written, as tables or as JSON."""
    stored = found.calibration
    columns = stored.floor.mic_positions_m, stored.gains_db, stored.noises_db, found.step_peaks_db
    header = ["mic", "position_m", "gain_db", "noise_db", "step_peak_db"]
    rows = [(number, *row) for number, row in enumerate(zip(*columns, strict=True), 1)]
    if as_json:
        mics = [dict(zip(header, row, strict=True)) for row in rows]
        report = {"out": out, "floor_size_m": stored.floor.size_m, "steps": found.steps}
        room = stored.room and dataclasses.asdict(stored.room)
        terminal.print_json({**report, "mics": mics, "room": room, "messages": found.messages})
        return
    terminal.print_table(header, rows)
    if stored.room:
        bands = [f"{low_hz}-{high_hz}" for low_hz, high_hz in ROOM_BANDS_HZ]
        levels = zip(bands, stored.room.step_db, stored.room.talk_db, strict=True)
        terminal.print_table(["band_hz", "step_db", "talk_db"], list(levels))
    is_stored = out == stored_calibration()
    use = "`treadle play` will use it." if is_stored else f"Use it with --set calibration={out}"
    width_m, depth_m = stored.floor.size_m
    print(f"Wrote {out} from {found.steps} steps on a floor of {width_m:g} by {depth_m:g} m. {use}")


def calibrate(
    out: Annotated[
        Path | None,
        typer.Option("-o", "--out", help="The file to write; by default where `play` looks."),
    ] = None,
    input: Annotated[
        Path | None, typer.Option(help="A recording of quiet and steps, in place of a device.")
    ] = None,
    floor_size_m: Annotated[
        str | None,
        typer.Option(
            metavar="WIDTH,DEPTH",
            help="The floor's size in metres; by default 2.5,2. With neither this nor a "
            "position, the old layout is kept.",
        ),
    ] = None,
    mic_position_m: Annotated[
        list[str] | None,
        typer.Option(
            metavar="X,Y",
            help="A microphone's position in metres from the back left corner; give it once for "
            "each. By default four are at the front left, front right, back left and back right.",
        ),
    ] = None,
    seconds: Annotated[float, typer.Option(help="How long to listen to a device.")] = LISTEN_S,
    talk_seconds: Annotated[
        float | None,
        typer.Option(
            help="Then listen to talk or music for 3 to 120 s, to tell them better from the steps. "
            "With --input, they are the last seconds of the recording."
        ),
    ] = None,
    backend: options.BackendOption = None,
    device: options.DeviceOption = None,
    mic_channels: options.MicChannelsOption = None,
    connect: options.ConnectOption = True,
    rate: options.DeviceRateOption = None,
    block: options.DeviceBlockOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Measure each microphone's gain and noise, and store them with the floor's layout."""
    seconds = checked_number("seconds", seconds, *SECONDS_RANGE)
    talk_s = 0.0
    if talk_seconds:
        talk_s = checked_number("--talk-seconds", talk_seconds, *TALK_SECONDS_RANGE)
    target = out or stored_calibration()
    is_laid_out = floor_size_m is not None or mic_position_m
    layout = (
        layout_from_options(floor_size_m, mic_position_m or [])
        if is_laid_out
        else stored_layout(target)
    )
    refuse_recording_name(target, ".toml")
    refuse_overlap([target], [input])
    if out is None:
        make_folder(target.parent, "Use -o.")
    refuse_unwritable(target)
    if input and (backend or device or mic_channels or rate or block):
        raise TreadleError("--input takes the place of a device: leave out the device's options.")
    if input:
        found = measure_file(input, layout, talk_s)
    else:
        engine_for = partial(
            Engine,
            backend=backend,
            device=device,
            channels=ChannelMap(
                mics=options.parse_channels("--mic-channels", mic_channels), shaker=0
            ),
            connect=connect,
            rate_hz=rate,
            block_frames=block,
        )
        samples, rate_hz = record(engine_for, seconds, talk_s, layout)
        if not len(samples):
            raise DeviceError("the device gave no sound: see `treadle doctor`.")
        found = measure(samples, rate_hz, layout(samples.shape[1]), talk_s)
    write_calibration(found.calibration, target)
    print_calibration(found, target, as_json)
