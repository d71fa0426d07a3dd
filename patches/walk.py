"""Builds the `walk` patch, which turns real steps into steps on another ground."""

from treadle import Patch
from treadle.plugins import Feet, Footsteps, GroundForce, Head, Hrtf, Reverb, Soundscape, Walker
from treadle.plugins.offers import GroundName, HrtfName, RoomName, SceneName, ShoeName


def build(
    patch: Patch,
    surface: GroundName = "gravel",
    shoe: ShoeName = "boot",
    room: RoomName | None = None,
    soundscape: SceneName | None = None,
    zones: str | None = None,
    calibration: str = "",
    walker: bool | None = None,
    hrtf: HrtfName | None = None,
    classifier: str = "",
) -> None:
    """Turns footsteps picked up by floor microphones into synthesised steps on another ground.

    Zones give parts of the floor their own grounds, row by row from the front, as in
    snow,wood;gravel,metal. A simulated walker is used when there is no input, or with walker=true.
    For headphones, hrtf=kemar or a SOFA file puts the steps at the feet, and keeps the soundscape
    in its place as the head turns.
    """
    if walker is None:
        walker = not patch.has_input
    force = (
        Walker(name="walker")
        if walker
        else GroundForce(
            patch.mics(),
            calibration=calibration or None,
            classifier=classifier or None,
            name="force",
        )
    )
    steps = Footsteps(force, surface=surface, shoe=shoe, zones=zones, name="steps")
    # Equalised, because grounds and scenes are made to sound right as they are.
    head = None if hrtf is None else Head(Hrtf.load(hrtf).equalised(), name="head")
    heard = Feet(steps, head=head, name="feet") if head else steps
    patch.headphones(Reverb(heard, room=room, name="reverb") if room else heard)
    patch.shaker(steps)
    if soundscape:
        patch.headphones(Soundscape(soundscape, head=head, name="soundscape", gain_db=-7))
