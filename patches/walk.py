from treadle.engine.patch import Patch
from treadle.plugins import Footsteps, GroundForce, Walker


def build(
    patch: Patch, surface: str = "gravel", shoe: str = "boot", walker: bool | None = None
) -> None:
    """Steps on a miked floor become steps on another ground.

    The built-in walker steps in when there is no input, or with walker=true.
    """
    if walker is None:
        walker = not patch.has_input
    force = Walker(name="walker") if walker else GroundForce(patch.mics(), name="force")
    steps = Footsteps(force, surface=surface, shoe=shoe, name="steps")
    patch.headphones(steps)
    patch.shaker(steps)
