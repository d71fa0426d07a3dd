"""Declares and parses the options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from treadle.engine.backends.channels import MAX_CHANNEL
from treadle.engine.errors import TreadleError, checked_integer

PatchArgument = Annotated[
    str, typer.Argument(metavar="PATCH", help="A built-in name (see `patches`) or a .py file.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="A setting (surface=wood) or a parameter (steps.gain_db=-6). Repeatable.",
    ),
]
SeedOption = Annotated[int, typer.Option(help="The same seed gives the same samples.")]
PresetsOption = Annotated[
    Path | None, typer.Option(help="File of presets and controller mappings.")
]
PresetOption = Annotated[str | None, typer.Option(help="The preset to start with.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]

BackendOption = Annotated[
    str | None,
    typer.Option(
        metavar="jack|portaudio|none", help="The sound system; on Linux by default JACK if it runs."
    ),
]
DeviceOption = Annotated[
    str | None, typer.Option(help="A sound device's name or number from `devices`.")
]
MicChannelsOption = Annotated[
    str | None, typer.Option(metavar="1,2,3,4|none", help="The microphones' inputs.")
]
HeadphoneChannelsOption = Annotated[
    str | None, typer.Option(metavar="1,2", help="The headphones' outputs.")
]
ConnectOption = Annotated[bool, typer.Option(help="Wire the JACK ports to the sound card.")]
DeviceRateOption = Annotated[
    int | None, typer.Option(help="Sample rate in Hz; by default the device's.")
]
DeviceBlockOption = Annotated[
    int | None, typer.Option(help="Frames per period; by default the device's.")
]


def parse_channels(option: str, text: str | None) -> list[int] | None:
    """Parses a list of channels such as "1,2". Returns [] for "none", and None for no text."""
    if text is None:
        return None
    parts = [] if text.lower() == "none" else text.split(",")
    return [checked_integer(option, part, 1, MAX_CHANNEL) for part in parts]


def parse_settings(assignments: list[str] | None) -> dict[str, str]:
    """Parses the NAME=VALUE texts of --set into a dictionary."""
    settings = {}
    for assignment in assignments or ():
        name, equals, value = assignment.partition("=")
        if not equals or not name.strip():
            raise TreadleError(f"--set {assignment} needs the form NAME=VALUE, as in surface=wood.")
        settings[name.strip()] = value.strip()
    return settings
