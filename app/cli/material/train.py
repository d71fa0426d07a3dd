"""`treadle material train`: the three learned models, from folders of one's own."""

from pathlib import Path
from typing import Annotated

import typer

from treadle.cli.shared import terminal
from treadle.cli.shared.options import JsonOption
from treadle.cli.shared.training import (
    CreditOption,
    ModelOutOption,
    ResumeOption,
    StepsOption,
    ThreadsOption,
    TrainingSeedOption,
    scheduled,
)
from treadle.engine.errors import checked_number, unknown_name
from treadle.plugins.learned.extras import require_training_extra
from treadle.plugins.learned.model_file import LearnedModel

FolderArgument = Annotated[Path, typer.Argument(help="A subfolder for each material.")]
MinutesOption = Annotated[float | None, typer.Option(help="End sooner, after this long.")]

OPTIONAL_TERMS = ("adversarial", "variational")

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Learn from your own files.")


def report(model: LearnedModel, out: Path, as_json: bool) -> None:
    if as_json:
        terminal.print_json({"out": out, "materials": model.labels, **model.settings})
    else:
        print(f"Wrote {terminal.printable(out)}, which knows {', '.join(model.labels)}.")


@app.command()
def photos(
    folder: FolderArgument,
    out: ModelOutOption,
    fresh: Annotated[bool, typer.Option("--fresh", help="Leave out the built-in photos.")] = False,
    resume: ResumeOption = False,
    credit: CreditOption = "",
    as_json: JsonOption = False,
) -> None:
    """Adapt `guess` to your own photos and materials."""
    from treadle.studio.materials.photos.training import train_photos

    with scheduled(out, resume=resume) as (schedule, scratch):
        model = train_photos(folder, schedule, fresh=fresh, credit=credit)
        model.save(scratch)
    terminal.remark(
        "With each left out in turn, it names {held_out_accuracy:.0%} of your {photos} "
        "photos.".format_map(model.settings)
    )
    report(model, out, as_json)


@app.command()
def hits(
    folder: FolderArgument,
    out: ModelOutOption,
    steps: StepsOption = 10_000,
    minutes: MinutesOption = None,
    modelled_share: Annotated[
        float, typer.Option(help="Of physically modelled hits, for the six built-in materials.")
    ] = 0.3,
    resume: ResumeOption = False,
    seed: TrainingSeedOption = 0,
    threads: ThreadsOption = 1,
    credit: CreditOption = "",
    as_json: JsonOption = False,
) -> None:
    """Teach `hit` and MaterialHits from recordings of hits, one or many to a file."""
    share = checked_number("--modelled-share", modelled_share, 0, 1)
    run = scheduled(out, steps=steps, minutes=minutes, resume=resume, seed=seed, threads=threads)
    with run as (schedule, scratch):
        require_training_extra()
        from treadle.studio.materials.hits.training import train_hits

        model = train_hits(folder, schedule, modelled_share=share, credit=credit)
        model.save(scratch)
    report(model, out, as_json)


@app.command()
def transfer(
    folder: FolderArgument,
    out: ModelOutOption,
    steps: StepsOption = 4000,
    minutes: MinutesOption = None,
    hold_out: Annotated[bool, typer.Option(help="Keep a fifth of the takes for a test.")] = True,
    without: Annotated[
        list[str] | None,
        typer.Option(metavar="|".join(OPTIONAL_TERMS), help="Leave out a loss term. Repeatable."),
    ] = None,
    resume: ResumeOption = False,
    seed: TrainingSeedOption = 0,
    threads: ThreadsOption = 1,
    credit: CreditOption = "",
    as_json: JsonOption = False,
) -> None:
    """Teach `transfer` your own materials, from recordings of one event or many."""
    for term in without or ():
        if term not in OPTIONAL_TERMS:
            raise unknown_name("loss term", term, OPTIONAL_TERMS)
    run = scheduled(out, steps=steps, minutes=minutes, resume=resume, seed=seed, threads=threads)
    with run as (schedule, scratch):
        require_training_extra()
        from treadle.studio.materials.transfer.trainer import train_transfer

        model = train_transfer(
            folder, schedule, hold_out=hold_out, without=set(without or ()), credit=credit
        )
        model.save(scratch)
    if model.settings["held_out_takes"]:
        terminal.remark(
            "It names the material in {held_out_accuracy:.0%} of the active frames of "
            "{held_out_takes} takes that it never heard.".format_map(model.settings)
        )
    report(model, out, as_json)
