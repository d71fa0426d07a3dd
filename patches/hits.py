"""Builds the `hits` patch, which plays generated hits on materials or on a photo."""

from pathlib import Path
from typing import Annotated

from treadle import Patch, Signal
from treadle.plugins import MaterialHits, Phrase, Walker
from treadle.plugins.offers import HitMaterialName, PhotoFile

ModelFile = Annotated[Path, "*.model"]

# Three hits on each of the six materials.
TOUR = [(0.05 + 0.9 * n + 0.22 * k, 60 + n, 127 - 12 * k, 0.05) for n in range(6) for k in range(3)]


def build(
    patch: Patch,
    material: HitMaterialName | None = None,
    photo: PhotoFile | None = None,
    box: str | None = None,
    model: ModelFile | None = None,
    photo_model: ModelFile | None = None,
    phrase: bool | None = None,
) -> None:
    """Plays generated hits on a material, a mixture or a photo. Keys from C4 up choose which.

    With no MIDI input, or with phrase=true, it tours the materials or taps on the one given.
    box=LEFT,TOP,RIGHT,BOTTOM is the object in the photo, in pixels.
    """
    if phrase is None:
        phrase = not patch.has_midi
    if phrase and (material or photo):
        on: Signal = Walker(name="walker")
    else:
        on = Phrase(TOUR, patch.keys()) if phrase else patch.keys()
    hits = MaterialHits(
        on,
        material=material,
        photo=photo,
        box=box,
        model=model,
        photo_model=photo_model,
        name="hits",
    )
    patch.headphones(hits)
    patch.shaker(hits)
