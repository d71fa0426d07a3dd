"""Implements `treadle material`, which names the materials in a photo and generates hits.

Each command imports its learned model itself, so that the others and --help start quickly.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from treadle.cli.material import train, transfer
from treadle.cli.shared import terminal
from treadle.cli.shared.options import JsonOption, SeedOption
from treadle.cli.shared.training import ModelOption
from treadle.engine.errors import checked_integer
from treadle.engine.files.atomic_write import refuse_overlap, writing_audio
from treadle.engine.runtime.host import MAX_RATE_HZ, MIN_RATE_HZ

if TYPE_CHECKING:
    from treadle.plugins.material_hits.recogniser import Part

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Use learned materials.")


@app.command()
def guess(
    image: Annotated[Path, typer.Argument(help="A photo of an object.")],
    overlay: Annotated[
        Path | None, typer.Option("-o", "--overlay", help="A picture of the parts to write.")
    ] = None,
    box: Annotated[
        str | None,
        typer.Option(metavar="LEFT,TOP,RIGHT,BOTTOM", help="The box around the object, in pixels."),
    ] = None,
    parts: Annotated[
        int | None, typer.Option(help="The most parts to split it into; by default 3.")
    ] = None,
    model: ModelOption = None,
    as_json: JsonOption = False,
) -> None:
    """Split the object in a photo into parts, and name the material of each."""
    from treadle.plugins.material_hits.photo import read_photo
    from treadle.plugins.material_hits.recogniser import Recogniser
    from treadle.plugins.material_hits.segmentation import DEFAULT_PARTS

    refuse_overlap([overlay], [image, model])
    photo = read_photo(image, box)
    result = Recogniser(model).guess(photo, DEFAULT_PARTS if parts is None else parts)
    if overlay:
        from treadle.studio.materials.photos.overlay import write_overlay

        write_overlay(photo, result, overlay)
    if as_json:
        listed = [describe_part(part) for part in result.parts]
        terminal.print_json(
            {**describe_part(result.whole), "photo_size": photo.size, "parts": listed}
        )
        return
    materials = sorted(result.whole.probabilities)
    rows = [
        [number or "whole", part.material, f"{part.share:.0%}"]
        + [f"{part.probabilities[name]:.0%}" for name in materials]
        for number, part in enumerate([result.whole, *result.parts])
    ]
    terminal.print_table(["Part", "Material", "Area", *materials], rows)


def describe_part(part: "Part") -> dict[str, object]:
    """Returns a part of a photographed object and its likeliest material, for JSON."""
    return {"material": part.material, **vars(part)}


@app.command()
def hit(
    material: Annotated[str, typer.Argument(help="A name, or a mixture such as wood:3+glass.")],
    out: Annotated[Path, typer.Option("-o", "--out", help="The audio file to write.")],
    seed: SeedOption = 0,
    rate: Annotated[
        int, typer.Option(help="Sample rate in Hz. The sound has nothing above 8 kHz.")
    ] = 48_000,
    model: ModelOption = None,
) -> None:
    """Generate the sound of one hit on a material."""
    from treadle.plugins.material_hits.generator import HitGenerator

    refuse_overlap([out], [model])
    rate_hz = checked_integer("--rate", rate, MIN_RATE_HZ, MAX_RATE_HZ)
    seed = checked_integer("--seed", seed, -(2**63), 2**64) % 2**64
    generator = HitGenerator(model)
    sound = generator.hit(generator.fractions(material), seed, rate_hz=rate_hz)
    with writing_audio(out, rate_hz, 2) as writer:
        writer.write(sound[:, None].repeat(2, axis=1))
    print(f"Wrote {terminal.printable(out)}.")


app.command()(transfer.transfer)
app.add_typer(train.app, name="train")
