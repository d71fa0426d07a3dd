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
    """Plays generated impact sounds of a material, a mixture, or the object in a photo. MIDI keys
    from C4 up choose the material.

    With no MIDI input, or with phrase=true, it plays each material in turn or taps on the one
    given. box=LEFT,TOP,RIGHT,BOTTOM is the object's bounding box in the photo, in pixels.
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
