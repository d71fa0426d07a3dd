"""`treadle play`."""

import math
import sys
import threading
import time
from pathlib import Path
from typing import Annotated

import typer

from treadle.cli import options, terminal
from treadle.cli.options import JsonOption, PatchArgument, SeedOption, SetOption, parse_settings
from treadle.engine.backends.channels import ChannelMap
from treadle.engine.errors import checked_integer, checked_number
from treadle.engine.host import LONGEST_TIME_S
from treadle.live import Engine
from treadle.plugins.ground_force.calibration import offering_calibration

REFRESH_S = 0.05


def show_until_done(engine: Engine, seconds: float, interrupted: threading.Event) -> None:
    from treadle.cli.meters import meters

    until_s = time.monotonic() + seconds - engine.time_s
    with meters() as show:
        while not interrupted.is_set() and (left_s := until_s - time.monotonic()) > 0:
            engine.wait(min(left_s, REFRESH_S))
            show(engine.status())


def play(
    patch: PatchArgument,
    backend: options.BackendOption = None,
    device: options.DeviceOption = None,
    mic_channels: options.MicChannelsOption = None,
    headphone_channels: Annotated[
        str | None, typer.Option(metavar="1,2", help="The headphones' outputs.")
    ] = None,
    shaker_channel: Annotated[
        str | None, typer.Option(metavar="3|none", help="The shaker's output.")
    ] = None,
    connect: options.ConnectOption = True,
    rate: options.DeviceRateOption = None,
    block: options.DeviceBlockOption = None,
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
        mics=options.parse_channels("--mic-channels", mic_channels),
        headphones=options.parse_channels("--headphone-channels", headphone_channels),
        shaker=shaker,
    )
    interrupted = threading.Event()
    with terminal.patch_output_to_stderr(), offering_calibration(options.stored_calibration()):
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
