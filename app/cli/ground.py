"""Implements `treadle ground`, which lists, copies and fits grounds and trains the classifier."""

import dataclasses
from pathlib import Path
from typing import Annotated

import typer

from treadle.cli.shared import terminal
from treadle.cli.shared.options import JsonOption
from treadle.cli.shared.output_names import refuse_recording_name
from treadle.cli.shared.training import TrainingOptions, scheduled, with_training_options
from treadle.engine.errors import TreadleError, checked_integer, checked_number, unknown_name
from treadle.engine.files.atomic_write import refuse_overlap, refuse_unwritable, writing
from treadle.engine.files.text import read_text
from treadle.plugins.footsteps.presets import Ground, Shoe
from treadle.plugins.learned.extras import from_extra

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="List, copy and fit grounds, and train the step classifier.",
)
OutOption = Annotated[Path, typer.Option("-o", "--out", help="The preset file to write.")]


@app.command("list")
def list_presets(as_json: JsonOption = False) -> None:
    """List the built-in grounds and shoes."""
    listed = {
        group: {
            name: read_text(kind.path_of(name)).partition("\n")[0].removeprefix("# ")
            for name in kind.built_in
        }
        for group, kind in (("grounds", Ground), ("shoes", Shoe))
    }
    if as_json:
        terminal.print_json(listed)
        return
    rows = [[group[:-1], *item] for group, presets in listed.items() for item in presets.items()]
    terminal.print_table(["Kind", "Name", "What it is"], rows)


@app.command()
def copy(name: Annotated[str, typer.Argument(help="A ground or a shoe.")], out: OutOption) -> None:
    """Copy a built-in preset, to edit it."""
    presets = {each: kind.path_of(each) for kind in (Ground, Shoe) for each in kind.built_in}
    if name not in presets:
        raise unknown_name("ground or shoe", name, presets)
    if out.exists():
        raise TreadleError(f"{out} exists, and may hold your edits: choose another name.")
    with writing(out) as scratch:
        scratch.write_text(read_text(presets[name]), "utf-8")
    print(f"Wrote {out}.")


@app.command()
def fit(
    recordings: Annotated[
        list[Path], typer.Argument(help="Files or folders: single steps, or whole walks.")
    ],
    out: OutOption,
    like: Annotated[
        str | None, typer.Option(help="The ground to start from; by default the nearest built-in.")
    ] = None,
    gain_db: Annotated[float, typer.Option(help="Level relative to the recordings, in dB.")] = 0.0,
    as_json: JsonOption = False,
) -> None:
    """Fit a ground preset's spectra, envelopes, grains and loudness to recorded footsteps."""
    from treadle.studio.grounds.fit import error_db, fit_ground, fitted_values_of, nearest_built_in
    from treadle.studio.grounds.step_features import step_features
    from treadle.studio.grounds.step_recordings import read_steps
    from treadle.studio.grounds.writer import ground_text

    refuse_recording_name(out, ".toml")
    refuse_overlap([out], recordings)
    refuse_unwritable(out)
    checked_number("--gain-db", gain_db, -60, 60)
    chosen = Ground.load(like) if like else None
    if chosen and not fitted_values_of(chosen):
        raise TreadleError(f"every layer of {like} is fixed, so nothing can be fitted.")
    steps = read_steps(recordings)
    real = step_features(steps)
    real = dataclasses.replace(real, loudness=real.loudness + gain_db)
    template = chosen or nearest_built_in(real)
    template_text = read_text(Ground.path_of(template.name))
    with terminal.progress("Fitting") as show_progress:
        fitted = fit_ground(template, real, show_progress)
    with writing(out) as scratch:
        scratch.write_text(ground_text(template_text, fitted), "utf-8")
    before_db, after_db = error_db(template, real), error_db(fitted, real)
    if as_json:
        errors = {"error_before_db": before_db, "error_db": after_db}
        terminal.print_json({"out": out, "like": template.name, "steps": len(steps), **errors})
    else:
        print(
            f"Wrote {out}, from {template.name} and {len(steps)} steps. "
            f"The error fell from {before_db:.1f} to {after_db:.1f} dB."
        )


@app.command()
@with_training_options(default_steps=12_000, leave_out=["minutes"])
def train(
    folder: Annotated[
        Path, typer.Argument(help="A folder with the subfolders steps, speech and music.")
    ],
    training: TrainingOptions,
    scenes: Annotated[
        int, typer.Option(help="How many scenes of 16 s to mix; each takes 0.7 MB.")
    ] = 6000,
    as_json: JsonOption = False,
) -> None:
    """Train the classifier that tells steps from talk and music, in simulated rooms."""
    scenes = checked_integer("--scenes", scenes, 1, 20_000)
    with scheduled(training) as (schedule, scratch):
        from_extra("torch", "train")
        from treadle.studio.step_classifier.training import train_step_classifier

        model = train_step_classifier(folder, scenes, schedule)
        dataclasses.replace(model, credit=training.credit).save(scratch)
    if as_json:
        terminal.print_json({"out": training.out, **model.settings})
    else:
        name = terminal.printable(training.out)
        print(f"Wrote {name}. Use it with --set classifier={name}")
