"""Defines annotated types for a patch's settings, which tell the control panel which choices to
offer.

The choices are built-in names, and the files in the panel's folder that match a pattern. The patch
receives each value as a plain `str` or `Path`. The names are looked up only when a panel asks, so a
patch loads no plugin that it does not play.
"""

from pathlib import Path
from typing import Annotated

from treadle.engine.files.audio import AUDIO_SUFFIXES

__all__ = [
    "AudioFile",
    "BowedObjectName",
    "GroundName",
    "HitMaterialName",
    "HrtfName",
    "PhotoFile",
    "RoomName",
    "SceneName",
    "ShoeName",
    "SoundingObjectName",
    "StruckObjectName",
    "TransferMaterialName",
]

AUDIO = tuple(f"*{suffix}" for suffix in sorted(AUDIO_SUFFIXES))
OBJECTS = "*.object"


def _photos() -> list[str]:
    from treadle.plugins.material_hits.photo import SUFFIXES

    return [f"*{suffix}" for suffix in SUFFIXES]


def _grounds() -> list[str]:
    from treadle.plugins.footsteps.presets import Ground

    return list(Ground.built_in)


def _shoes() -> list[str]:
    from treadle.plugins.footsteps.presets import Shoe

    return list(Shoe.built_in)


def _rooms() -> list[str]:
    from treadle.plugins.reverb.presets import room_names

    return list(room_names())


def _scenes() -> list[str]:
    from treadle.plugins.soundscape.node import scenes

    return scenes()


def _struck_objects() -> list[str]:
    from treadle.plugins.instruments.struck_object import StruckObject

    return list(StruckObject.built_in)


def _bowed_objects() -> list[str]:
    from treadle.plugins.instruments.bowed_object import BowedObject

    return list(BowedObject.built_in)


def _sounding_objects() -> list[str]:
    from treadle.plugins.sounding_object.asset import BUILT_IN

    return list(BUILT_IN)


def _hit_materials() -> list[str]:
    from treadle.plugins.material_hits.node import MATERIALS

    return list(MATERIALS)


def _transfer_materials() -> list[str]:
    from treadle.plugins.transfer.node import MATERIALS

    return list(MATERIALS)


AudioFile = Annotated[Path, AUDIO]
PhotoFile = Annotated[Path, _photos]
GroundName = Annotated[str, _grounds, OBJECTS]
ShoeName = Annotated[str, _shoes]
RoomName = Annotated[str, _rooms]
SceneName = Annotated[str, _scenes]
HrtfName = Annotated[str, "kemar", "*.sofa"]
StruckObjectName = Annotated[str, _struck_objects, OBJECTS]
BowedObjectName = Annotated[str, _bowed_objects, OBJECTS]
SoundingObjectName = Annotated[str, _sounding_objects, OBJECTS]
HitMaterialName = Annotated[str, _hit_materials]
TransferMaterialName = Annotated[str, _transfer_materials]
