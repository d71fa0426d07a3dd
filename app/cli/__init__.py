"""The `treadle` command."""

import io
import logging
import sys
from typing import Annotated

import typer

import treadle
from treadle.cli import (
    calibrate,
    corpus,
    demo,
    doctor,
    ground,
    hrtf,
    hrtf_calibration,
    listings,
    lv2,
    lyrics,
    material,
    material_transfer,
    play,
    render,
    voice,
)
from treadle.cli import object as object_commands
from treadle.cli.terminal import MessageHandler
from treadle.engine.errors import TreadleError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    demo.demo,
    render.render,
    play.play,
    listings.devices,
    listings.patches,
    listings.plugins,
    lv2.lv2,
    doctor.doctor,
    calibrate.calibrate,
):
    app.command(cls=play.PlayCommand if command is play.play else None)(command)
app.add_typer(corpus.app, name="corpus")
app.add_typer(ground.app, name="ground")
hrtf.app.command()(hrtf_calibration.calibrate)
hrtf.app.command()(hrtf_calibration.train)
app.add_typer(hrtf.app, name="hrtf")
app.add_typer(lyrics.app, name="lyrics")
material.app.command()(material_transfer.transfer)
material.train.command("transfer")(material_transfer.train_transfer)
app.add_typer(material.app, name="material")
app.add_typer(object_commands.app, name="object")
app.add_typer(voice.app, name="voice")


def show_version(asked: bool) -> None:
    if asked:
        print(f"treadle {treadle.__version__}")
        raise typer.Exit


@app.callback()
def common(
    version: Annotated[
        bool, typer.Option("--version", callback=show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Turns steps on a miked floor into sound for headphones and vibration for a shaker."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # users' text may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.getLogger("treadle").addHandler(MessageHandler())
    try:
        app(prog_name="treadle")
    except TreadleError as error:
        sys.exit(f"treadle: {error}")
