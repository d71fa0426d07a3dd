"""Implements `treadle play`, which plays a patch live, with OSC, the panel and recordings."""

import dataclasses
import math
import re
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import treadle
from treadle.cli.shared import options, terminal
from treadle.cli.shared.options import (
    JsonOption,
    PatchArgument,
    SeedOption,
    SetOption,
    parse_settings,
)
from treadle.engine.backends.channels import MAX_CHANNEL, ChannelMap
from treadle.engine.control.udp import LOOPBACK, host_and_port
from treadle.engine.errors import TreadleError, checked_integer, checked_number
from treadle.engine.files.atomic_write import refuse_overlap
from treadle.engine.graph.midi_mappings import source_number
from treadle.engine.runtime.controls import MAX_TIME_S
from treadle.live.engine import Engine, require_controls, start_even_with_no_device
from treadle.plugins.ground_force.calibration import offering_calibration
from treadle.user_files import stored_calibration

REFRESH_S = 0.05
# Matches PORT or HOST:PORT.
ADDRESS_PATTERN = r"[0-9]+|[^-].*:[0-9]*"


def show_until_done(engine: Engine, seconds: float, interrupted: threading.Event) -> None:
    """Shows the live meters until the engine's clock is due to reach `seconds`, or an interrupt."""
    from treadle.cli.shared.meters import meters

    until_s = time.monotonic() + seconds - engine.time_s
    with meters() as show:
        while not interrupted.is_set() and (left_s := until_s - time.monotonic()) > 0:
            engine.wait(min(left_s, REFRESH_S))
            show(engine.status())


def osc_server(engine: Engine, listen: str | None, send: str | None) -> "treadle.OscServer | None":
    """Returns the OscServer that --osc and --osc-out ask for, or None if neither was given."""
    if listen is None and send is None:
        return None
    host, port = (LOOPBACK, None) if listen is None else host_and_port(listen)
    return treadle.OscServer(
        engine, port, host=host, send_to=None if send is None else host_and_port(send)
    )


class PlayCommand(TyperCommand):
    """Parses the arguments of `play` so that --panel needs no value, which Typer cannot declare."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Parses the arguments, giving --panel an empty value if no address follows it."""
        following = [*args[1:], ""]
        return super().parse_args(
            ctx,
            [
                "--panel="
                if word == "--panel" and not re.fullmatch(ADDRESS_PATTERN, after)
                else word
                for word, after in zip(args, following, strict=False)
            ],
        )


def browser_panel(
    engine: Engine, address: str | None, folder: Path | None
) -> "treadle.Panel | None":
    """Returns a browser Panel at the address given to --panel, or None without that option."""
    if address is None:
        return None
    host, port = host_and_port(address) if address else (LOOPBACK, None)
    return treadle.Panel(engine, port, host=host, folder=folder)


def parse_mapping(text: str) -> tuple[str, str]:
    """Splits the text of a --map into the MIDI controller and the name of its parameter."""
    controller, equals, name = text.partition("=")
    if not equals:
        raise TreadleError(f"--map {text} needs the form CONTROLLER=NAME, as in 74=steps.gain_db.")
    source_number(controller)
    return controller, name.strip()


def parse_shaker_channel(text: str | None) -> int | None:
    """Returns the output that --shaker-channel names: 0 for "none", or None if not given."""
    if text is None:
        return None
    if text.lower() == "none":
        return 0
    return checked_integer("--shaker-channel", text, 1, MAX_CHANNEL)


def print_report(
    engine: Engine,
    server: "treadle.OscServer | None",
    second_card: "treadle.ShakerDeviceStatus | None",
    as_json: bool,
) -> None:
    """Prints the final counts of the engine, of OSC and of the shaker's device, as text or JSON."""
    from treadle.cli.shared.meters import counts_line

    status, osc = engine.status(), server.counts() if server else None
    if as_json:
        report = {"backend": engine.backend, **terminal.final_counts(status)}
        for key, part in (("osc", osc), ("shaker_device", second_card)):
            if part:
                report[key] = dataclasses.asdict(part)
        terminal.print_json(report)
        return
    print(counts_line(status))
    if osc and server and server.port:
        dropped = osc.malformed + osc.unknown + osc.refused + osc.overflowed
        print(f"OSC: {osc.applied} applied, {dropped} dropped")
    if second_card:
        print(f"Shaker's device: {second_card.dropouts} dropouts")


def play(
    patch: PatchArgument,
    backend: options.BackendOption = None,
    device: options.DeviceOption = None,
    shaker_device: Annotated[
        str | None, typer.Option(help="A second sound card for the shaker.")
    ] = None,
    midi_port: Annotated[
        str | None,
        typer.Option(help="A part of a MIDI port's name, or none; by default every keyboard."),
    ] = None,
    mic_channels: options.MicChannelsOption = None,
    headphone_channels: options.HeadphoneChannelsOption = None,
    shaker_channel: Annotated[
        str | None, typer.Option(metavar="3|none", help="The shaker's output.")
    ] = None,
    connect: options.ConnectOption = True,
    rate: options.DeviceRateOption = None,
    block: options.DeviceBlockOption = None,
    record: Annotated[Path | None, typer.Option(help="Stereo file for the headphones.")] = None,
    record_shaker: Annotated[Path | None, typer.Option(help="Mono file for the shaker.")] = None,
    record_control: Annotated[
        Path | None, typer.Option(help="Control file of every change, for `render --control`.")
    ] = None,
    osc: Annotated[
        str | None,
        typer.Option(metavar="[HOST:]PORT", help="Receive OSC; by default only from this machine."),
    ] = None,
    osc_out: Annotated[
        str | None, typer.Option(metavar="[HOST:]PORT", help="Send steps and meters by OSC.")
    ] = None,
    panel: Annotated[
        str | None,
        typer.Option(metavar="[[HOST:]PORT]", help="Serve a page to see and play the patch."),
    ] = None,
    panel_folder: Annotated[
        Path | None,
        typer.Option(help="The folder for the panel's files; by default ./treadle-panel."),
    ] = None,
    watch: Annotated[
        bool, typer.Option("--watch", help="Reload the patch file whenever it is saved.")
    ] = False,
    presets: options.PresetsOption = None,
    preset: options.PresetOption = None,
    save_preset: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Store the parameters as a preset at the end."),
    ] = None,
    mappings: Annotated[
        list[str] | None,
        typer.Option(
            "--map",
            metavar="CONTROLLER=NAME",
            help="Map a MIDI controller, as in 74=steps.gain_db. Repeatable.",
        ),
    ] = None,
    learn: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Map the next controller that moves. Repeatable."),
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(help="How long to play; by default until Ctrl-C.")
    ] = None,
    seed: SeedOption = 0,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Play a patch on a sound device."""
    seconds = math.inf if seconds is None else checked_number("seconds", seconds, 0, MAX_TIME_S)
    channels = ChannelMap(
        mics=options.parse_channels("--mic-channels", mic_channels),
        headphones=options.parse_channels("--headphone-channels", headphone_channels),
        shaker=parse_shaker_channel(shaker_channel),
    )
    settings = parse_settings(assignments)
    maybe_read = [Path(patch), presets, *map(Path, settings.values())]
    refuse_overlap([record, record_shaker, record_control], maybe_read)
    if save_preset is not None and presets is None:
        raise TreadleError("--save-preset needs a file to save in: add --presets FILE.")
    if panel_folder is not None and panel is None:
        raise TreadleError("--panel-folder is for the panel: add --panel.")
    controllers = [parse_mapping(text) for text in mappings or ()]
    interrupted, sounding = threading.Event(), False

    def interrupt() -> None:
        if interrupted.is_set() and not sounding:  # the patch may be stuck in its `build`
            raise KeyboardInterrupt
        interrupted.set()

    with ExitStack() as stack:
        stack.enter_context(terminal.patch_output_to_stderr())
        stack.enter_context(offering_calibration(stored_calibration()))
        engine = Engine(
            patch,
            settings=settings,
            backend=backend,
            device=device,
            channels=channels,
            connect=connect,
            rate_hz=rate,
            block_frames=block,
            record=record,
            record_shaker=record_shaker,
            shaker_device=shaker_device,
            midi_port=midi_port,
            presets=presets,
            preset=preset,
            seed=seed,
        )
        require_controls(engine, [*(name for _, name in controllers), *(learn or ())])
        # Ctrl-C is handled from before any file is made until all are finished.
        stack.enter_context(terminal.on_interrupt(interrupt))
        # These refuse bad input as they are made, before there is any sound.
        watcher = treadle.PatchWatcher(engine, patch) if watch else None
        recorder = treadle.ControlRecorder(engine, record_control) if record_control else None
        server = osc_server(engine, osc, osc_out)
        panel_service = browser_panel(engine, panel, panel_folder)
        # They stop in reverse: the recorder last, so that it has all that the engine played, and
        # the panel and the watcher after the engine: they may be busy, and the sound must end now.
        for part in (recorder, panel_service, watcher, engine, server):
            if part:
                stack.callback(part.stop)
        if panel_service is None:
            engine.start()
        elif start_even_with_no_device(engine):
            terminal.remark("There is no sound device, so the panel plays in the browser.")
        sounding = True
        for service in filter(None, (recorder, server, watcher)):
            service.start()
        for controller, name in controllers:
            engine.map_controller(controller, name)
        for name in learn or ():
            engine.learn(name)
        if server and server.port:
            terminal.remark(f"Listening for OSC on port {server.port}.")
        if panel_service:
            panel_service.start()  # after --map, whose mappings are not for the panel's files
            print(f"Panel: {panel_service.url}", file=sys.stderr)
        where = "with no device" if engine.backend == "none" else f"through {engine.backend}"
        print(f"Playing {patch} {where} at {engine.rate_hz} Hz. Ctrl-C stops.", file=sys.stderr)
        if save_preset is not None:  # also if the device is lost
            stack.callback(engine.save_preset, save_preset)
        show_until_done(engine, seconds, interrupted)
        second_card = engine.shaker_device_status()
    print_report(engine, server, second_card, as_json)
