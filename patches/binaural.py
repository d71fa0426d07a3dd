"""Builds the `binaural` patch, which places a sound around the listener's head."""

from treadle import Patch
from treadle.plugins import Binaural, Footsteps, Head, Hrtf, Walker
from treadle.plugins.offers import HrtfName


def build(patch: Patch, hrtf: HrtfName = "kemar", equalise: bool | None = None) -> None:
    """Places the input around the listener's head, with the HRTFs of hrtf=kemar or a SOFA file.

    Move it with source.azimuth_deg, source.elevation_deg and source.distance_m, and turn the head
    with head.yaw_deg. With no input, someone walks on gravel. equalise=true removes the HRTFs' own
    coloration, and false leaves it in; by default they are equalised for the walker and not for the
    input.
    """
    ears = Hrtf.load(hrtf)
    if equalise is None:
        equalise = not patch.has_input
    head = Head(ears.equalised() if equalise else ears, name="head")
    sound = patch.mics() if patch.has_input else Footsteps(Walker(name="walker"), name="steps")
    patch.headphones(Binaural(sound, head=head, name="source"))
