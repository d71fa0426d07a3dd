"""`treadle hrtf`: look into sets of HRTFs, and make your own."""

import typer

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Inspect and make HRTFs.")
