"""Builds the `ride` patch, the sound and vibration of a bicycle's tyres."""

from typing import Annotated

from treadle import Patch
from treadle.plugins import Bike, Concatenator, Corpus
from treadle.studio.road_corpus import road_corpus

PictureFile = Annotated[str, "*.png", "*.jpg", "*.jpeg", "*.tif", "*.tiff"]


def build(
    patch: Patch,
    corpus: Annotated[str, "*.corpus"] | None = None,
    heightmap: PictureFile | None = None,
    pulses: bool = True,
) -> None:
    """Plays the sound and vibration of bicycle tyres on asphalt, gravel and leaves, or on the
    surfaces of corpus=FILE, for headphones and a shaker.

    The bike rides by itself until it is sent a speed. With pulses=false it does not listen for
    wheel pulses on the first microphone.
    """
    sounds = Corpus.load(corpus) if corpus else road_corpus()
    bike = Bike(
        patch.mics(1) if pulses and patch.has_input else None,
        surfaces=sounds.durations_s,
        heightmap=heightmap or None,
        cruise_mps=5,
        name="bike",
    )
    tyres = Concatenator(sounds, name="tyres", **bike.tyre_signals)
    patch.headphones(tyres)
    patch.shaker(tyres)
    patch.shaker(bike)
