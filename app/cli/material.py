"""`treadle material`: learned materials."""

import typer

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Use learned materials.")
train = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Learn from your own files.")
app.add_typer(train, name="train")
