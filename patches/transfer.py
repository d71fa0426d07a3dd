"""Builds the `transfer` patch, which changes the material of a sound."""

from pathlib import Path
from typing import Annotated

from treadle import Patch
from treadle.plugins import Footsteps, Transfer, Walker
from treadle.plugins.offers import TransferMaterialName


def build(
    patch: Patch,
    material: TransferMaterialName | None = None,
    model: Annotated[Path, "*.model"] | None = None,
) -> None:
    """Makes the input sound as if it were made on another material, by default gravel.

    model=FILE is a model of your own. With no input, someone walks on concrete.
    """
    source = (
        patch.mics() if patch.has_input else Footsteps(Walker(name="walker"), surface="concrete")
    )
    changed = Transfer(source, material=material, model=model, name="transfer")
    patch.headphones(changed)
    patch.shaker(changed)
