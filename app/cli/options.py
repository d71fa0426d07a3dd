"""Options that several commands share."""

from typing import Annotated

import typer

from treadle.engine.errors import TreadleError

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
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def parse_settings(assignments: list[str] | None) -> dict[str, str]:
    settings = {}
    for assignment in assignments or ():
        name, equals, value = assignment.partition("=")
        if not equals or not name.strip():
            raise TreadleError(f"--set {assignment} needs the form NAME=VALUE, as in surface=wood.")
        settings[name.strip()] = value.strip()
    return settings
