"""`treadle object`: make sounding objects."""

import typer

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Make sounding objects.")
