"""Builds the `treadle` command, which imports each subcommand only when it is used."""

import importlib
import io
import logging
import sys
from collections import UserDict
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

import treadle
from treadle.cli.shared.terminal import MessageHandler
from treadle.engine.errors import TreadleError

# The commands, in the order of --help. Each is a module of this package, and in it a function or
# a Typer of subcommands.
COMMANDS = {
    "demo": "demo.demo",
    "render": "render.render",
    "play": "play.play",
    "devices": "listings.devices",
    "patches": "listings.patches",
    "plugins": "listings.plugins",
    "lv2": "lv2.lv2",
    "doctor": "doctor.doctor",
    "calibrate": "calibrate.calibrate",
    "corpus": "corpus.app",
    "ground": "ground.app",
    "hrtf": "hrtf.app",
    "lyrics": "lyrics.app",
    "material": "material.app",
    "object": "object.app",
    "voice": "voice.app",
}


def with_whole_summaries(command: Any) -> Any:
    """Makes --help list the whole first sentence of a command and of its subcommands.

    By default a list of commands cuts a sentence that is longer than its line.
    """
    command.short_help = command.get_short_help_str(limit=sys.maxsize)
    for inner in getattr(command, "commands", {}).values():
        with_whole_summaries(inner)
    return command


class LazyCommands(UserDict[str, Any]):
    """Maps names to commands, importing each on demand so that none slows the start of another."""

    def __getitem__(self, name: str) -> Any:
        module_name, member = self.data[name].split(".")
        module = importlib.import_module(f"{__name__}.{module_name}")
        holder, found = typer.Typer(rich_markup_mode=None), getattr(module, member)
        if isinstance(found, typer.Typer):
            holder.add_typer(found, name=name)
        else:
            holder.command(name, cls=module.PlayCommand if name == "play" else None)(found)
        return with_whole_summaries(typer.main.get_group(holder).commands[name])


class LazyGroup(TyperGroup):
    """A LazyGroup is the top-level group of commands, which are imported on demand."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.commands = LazyCommands(COMMANDS)


app = typer.Typer(
    cls=LazyGroup,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def show_version(asked: bool) -> None:
    """Prints the version and exits, if --version was given."""
    if asked:
        print(f"treadle {treadle.__version__}")
        raise typer.Exit


@app.callback()
def common(
    version: Annotated[
        bool, typer.Option("--version", callback=show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Turns steps, pedalling and keys into sound for headphones and vibration for a shaker."""


def main() -> None:
    """Runs the command in `sys.argv`, and turns a TreadleError into a message and exit code 1."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # users' text may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.getLogger("treadle").addHandler(MessageHandler())
    try:
        app(prog_name="treadle")
    except TreadleError as error:
        sys.exit(f"treadle: {error}")
