"""`treadle play`."""

import math
import sys
import threading
import time
from pathlib import Path
from typing import Annotated

import typer

from treadle.cli import terminal
from treadle.cli.options import JsonOption, PatchArgument, SeedOption, SetOption, parse_settings
from treadle.engine.backends.channels import HIGHEST_CHANNEL, ChannelMap
from treadle.engine.errors import checked_integer, checked_number
from treadle.engine.host import LONGEST_TIME_S
from treadle.live import Engine

REFRESH_S = 0.05


def parse_channels(option: str, text: str | None) -> list[int] | None:
    if text is None:
        return None
    parts = [] if text.lower() == "none" else text.split(",")
    return [checked_integer(option, part, 1, HIGHEST_CHANNEL) for part in parts]


def show_until_done(engine: Engine, seconds: float, interrupted: threading.Event) -> None:
    from treadle.cli.meters import meters

    until_s = time.monotonic() + seconds - engine.time_s
    with meters() as show:
        while not interrupted.is_set() and (left_s := until_s - time.monotonic()) > 0:
            engine.wait(min(left_s, REFRESH_S))
            show(engine.status())


def play(
    patch: PatchArgument,
    backend: Annotated[
        str | None,
        typer.Option(metavar="jack|portaudio", help="By default JACK if it runs, on Linux."),
    ] = None,
    device: Annotated[str | None, typer.Option(help="A name or number from `devices`.")] = None,
    mic_channels: Annotated[
        str | None, typer.Option(metavar="1,2,3,4|none", help="The microphones' inputs.")
    ] = None,
    headphone_channels: Annotated[
        str | None, typer.Option(metavar="1,2", help="The headphones' outputs.")
    ] = None,
    shaker_channel: Annotated[
        str | None, typer.Option(metavar="3|none", help="The shaker's output.")
    ] = None,
    connect: Annotated[bool, typer.Option(help="Wire the JACK ports to the sound card.")] = True,
    rate: Annotated[int | None, typer.Option(help="In Hz; by default the device's.")] = None,
    block: Annotated[int | None, typer.Option(help="In frames; by default the device's.")] = None,
    record: Annotated[Path | None, typer.Option(help="Stereo file for the headphones.")] = None,
    record_shaker: Annotated[Path | None, typer.Option(help="Mono file for the shaker.")] = None,
    seconds: Annotated[float | None, typer.Option(help="By default until Ctrl-C.")] = None,
    seed: SeedOption = 0,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Play a patch on a sound device."""
    seconds = math.inf if seconds is None else checked_number("seconds", seconds, 0, LONGEST_TIME_S)
    shaker = None
    if shaker_channel is not None:
        left_out = shaker_channel.lower() == "none"
        shaker = 0 if left_out else checked_integer("--shaker-channel", shaker_channel, 1, 1024)
    channels = ChannelMap(
        mics=parse_channels("--mic-channels", mic_channels),
        headphones=parse_channels("--headphone-channels", headphone_channels),
        shaker=shaker,
    )
    interrupted = threading.Event()
    with terminal.patch_output_to_stderr():
        engine = Engine(
            patch,
            settings=parse_settings(assignments),
            backend=backend,
            device=device,
            channels=channels,
            connect=connect,
            rate_hz=rate,
            block_frames=block,
            record=record,
            record_shaker=record_shaker,
            seed=seed,
        )
        engine.start()
        with terminal.on_interrupt(interrupted.set):
            try:
                where = f"{engine.backend} at {engine.rate_hz} Hz"
                print(f"Playing {patch} through {where}. Ctrl-C stops.", file=sys.stderr)
                show_until_done(engine, seconds, interrupted)
            finally:
                engine.stop()
    status = engine.status()
    if as_json:
        terminal.print_json({"backend": engine.backend, **terminal.final_counts(status)})
    else:
        from treadle.cli.meters import counts_line

        print(counts_line(status))
