from pathlib import Path

from treadle.engine.patch import Patch
from treadle.plugins import Footsteps, Walker
from treadle.plugins.transfer import Transfer


def build(patch: Patch, material: str | None = None, model: Path | None = None) -> None:
    """The input as if it were made on another material, which is gravel unless told.

    model=FILE is a model of your own. With no input, someone walks on concrete.
    """
    source = (
        patch.mics() if patch.has_input else Footsteps(Walker(name="walker"), surface="concrete")
    )
    changed = Transfer(source, material, model=model, name="transfer")
    patch.headphones(changed)
    patch.shaker(changed)
