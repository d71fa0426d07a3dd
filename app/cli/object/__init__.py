"""Implements `treadle object`, which makes sounding objects from meshes and recorded hits."""

import typer

from treadle.cli.object import analyse, design, fit

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Make sounding objects.")
for command in (analyse.analyse, fit.fit, design.design):
    app.command()(command)
