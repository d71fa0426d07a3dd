"""`treadle object`: make sounding objects from a mesh, from a recorded hit, or from both."""

import typer

from treadle.cli.object import analyse, design, fit

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Make sounding objects.")
for command in (analyse.analyse, fit.fit, design.design):
    app.command()(command)
