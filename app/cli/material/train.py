"""Implements `treadle material train`, which trains the photo classifier, the impact sound
generator or the material transfer model on a user's own files.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from treadle.cli.shared import terminal
from treadle.cli.shared.options import JsonOption
from treadle.cli.shared.training import TrainingOptions, scheduled, with_training_options
from treadle.engine.errors import checked_number, unknown_name
from treadle.plugins.learned.extras import require_training_extra

if TYPE_CHECKING:
    from treadle.plugins.learned.model_file import LearnedModel

FolderArgument = Annotated[
    Path, typer.Argument(help="A folder with a subfolder for each material.")
]

OPTIONAL_TERMS = ("adversarial", "variational")

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Learn from your own files.")


def report(model: "LearnedModel", out: Path, as_json: bool) -> None:
    """Prints where a trained model was written and which materials it knows, as text or JSON."""
    if as_json:
        terminal.print_json({"out": out, "materials": model.labels, **model.settings})
    else:
        print(f"Wrote {terminal.printable(out)}, which knows {', '.join(model.labels)}.")


@app.command()
@with_training_options(leave_out=["steps", "minutes", "seed", "threads"])
def photos(
    folder: FolderArgument,
    training: TrainingOptions,
    fresh: Annotated[bool, typer.Option("--fresh", help="Leave out the built-in photos.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Train the material classifier behind `guess` on your own photos and materials."""
    from treadle.studio.materials.photos.training import train_photos

    with scheduled(training) as (schedule, scratch):
        model = train_photos(folder, schedule, fresh=fresh, credit=training.credit)
        model.save(scratch)
    terminal.remark(
        "With each left out in turn, it names {held_out_accuracy:.0%} of your {photos} "
        "photos.".format_map(model.settings)
    )
    report(model, training.out, as_json)


@app.command()
@with_training_options(default_steps=10_000)
def hits(
    folder: FolderArgument,
    training: TrainingOptions,
    modelled_share: Annotated[
        float,
        typer.Option(
            help="The fraction of physically modelled hits, for the six built-in materials."
        ),
    ] = 0.3,
    as_json: JsonOption = False,
) -> None:
    """Train the model behind `hit` and MaterialHits on recorded hits, one or many to a file."""
    fraction = checked_number("--modelled-share", modelled_share, 0, 1)
    with scheduled(training) as (schedule, scratch):
        require_training_extra()
        from treadle.studio.materials.hits.training import train_hits

        model = train_hits(folder, schedule, modelled_fraction=fraction, credit=training.credit)
        model.save(scratch)
    report(model, training.out, as_json)


@app.command()
@with_training_options(default_steps=4000)
def transfer(
    folder: FolderArgument,
    training: TrainingOptions,
    hold_out: Annotated[bool, typer.Option(help="Keep a fifth of the clips for a test.")] = True,
    without: Annotated[
        list[str] | None,
        typer.Option(metavar="|".join(OPTIONAL_TERMS), help="Leave out a loss term. Repeatable."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Train the model behind `transfer` on recordings of your materials, of one event or many."""
    for term in without or ():
        if term not in OPTIONAL_TERMS:
            raise unknown_name("loss term", term, OPTIONAL_TERMS)
    with scheduled(training) as (schedule, scratch):
        require_training_extra()
        from treadle.studio.materials.transfer.trainer import train_transfer

        model = train_transfer(
            folder, schedule, hold_out=hold_out, without=set(without or ()), credit=training.credit
        )
        model.save(scratch)
    if model.settings["held_out_takes"]:
        terminal.remark(
            "It names the material in {held_out_accuracy:.0%} of the active frames of "
            "{held_out_takes} clips that it never heard.".format_map(model.settings)
        )
    report(model, training.out, as_json)
