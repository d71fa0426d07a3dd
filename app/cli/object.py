"""`treadle object`: make sounding objects."""

import typer

from treadle.cli.object_fit import fit

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Make sounding objects.")
app.command()(fit)
