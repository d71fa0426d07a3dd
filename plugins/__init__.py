"""Exports the built-in plugins, and looks up the plugins of installed packages by name."""

import importlib
from typing import TYPE_CHECKING

from treadle.engine.loading import entry_points

# Each name is imported when it is first used, so that a patch pays only for its own plugins.
_MODULE_OF = {
    "Bike": "bike",
    "Binaural": "binaural",
    "Bounce": "contact",
    "Bow": "instruments",
    "Concatenator": "concatenator",
    "Corpus": "concatenator",
    "Crumple": "contact",
    "Feet": "binaural",
    "FilePlayer": "basic.file_player",
    "Foley": "instruments",
    "Footsteps": "footsteps",
    "Friction": "contact",
    "Gain": "basic.gain",
    "Granulator": "granulator",
    "GroundForce": "ground_force",
    "Head": "binaural",
    "Hrtf": "binaural",
    "Impact": "contact",
    "Lfo": "basic.lfo",
    "Lv2": "hosting",
    "LyricFollower": "lyrics",
    "Lyrics": "lyrics",
    "Mallets": "instruments",
    "MaterialHits": "material_hits",
    "Mix": "basic.mix",
    "ModalBank": "modal.modal_bank",
    "Modes": "modal.modes",
    "Noise": "basic.noise",
    "ObjectPlayer": "sounding_object",
    "Phrase": "basic.phrase",
    "Pyo": "hosting",
    "Reverb": "reverb",
    "Roll": "contact",
    "Room": "reverb",
    "Scrape": "contact",
    "Singer": "singer",
    "SoundingObject": "sounding_object",
    "Soundscape": "soundscape",
    "Transfer": "transfer",
    "Walker": "basic.walker",
}
__all__ = list(_MODULE_OF)

if TYPE_CHECKING:
    from treadle.plugins.basic.file_player import FilePlayer as FilePlayer
    from treadle.plugins.basic.gain import Gain as Gain
    from treadle.plugins.basic.lfo import Lfo as Lfo
    from treadle.plugins.basic.mix import Mix as Mix
    from treadle.plugins.basic.noise import Noise as Noise
    from treadle.plugins.basic.phrase import Phrase as Phrase
    from treadle.plugins.basic.walker import Walker as Walker
    from treadle.plugins.bike import Bike as Bike
    from treadle.plugins.binaural import Binaural as Binaural
    from treadle.plugins.binaural import Feet as Feet
    from treadle.plugins.binaural import Head as Head
    from treadle.plugins.binaural import Hrtf as Hrtf
    from treadle.plugins.concatenator import Concatenator as Concatenator
    from treadle.plugins.concatenator import Corpus as Corpus
    from treadle.plugins.contact import Bounce as Bounce
    from treadle.plugins.contact import Crumple as Crumple
    from treadle.plugins.contact import Friction as Friction
    from treadle.plugins.contact import Impact as Impact
    from treadle.plugins.contact import Roll as Roll
    from treadle.plugins.contact import Scrape as Scrape
    from treadle.plugins.footsteps import Footsteps as Footsteps
    from treadle.plugins.granulator import Granulator as Granulator
    from treadle.plugins.ground_force import GroundForce as GroundForce
    from treadle.plugins.hosting import Lv2 as Lv2
    from treadle.plugins.hosting import Pyo as Pyo
    from treadle.plugins.instruments import Bow as Bow
    from treadle.plugins.instruments import Foley as Foley
    from treadle.plugins.instruments import Mallets as Mallets
    from treadle.plugins.lyrics import LyricFollower as LyricFollower
    from treadle.plugins.lyrics import Lyrics as Lyrics
    from treadle.plugins.material_hits import MaterialHits as MaterialHits
    from treadle.plugins.modal.modal_bank import ModalBank as ModalBank
    from treadle.plugins.modal.modes import Modes as Modes
    from treadle.plugins.reverb import Reverb as Reverb
    from treadle.plugins.reverb import Room as Room
    from treadle.plugins.singer import Singer as Singer
    from treadle.plugins.sounding_object import ObjectPlayer as ObjectPlayer
    from treadle.plugins.sounding_object import SoundingObject as SoundingObject
    from treadle.plugins.soundscape import Soundscape as Soundscape
    from treadle.plugins.transfer import Transfer as Transfer
else:

    def __getattr__(name: str) -> object:
        """Imports and returns the built-in or installed plugin of this name."""
        if name not in _MODULE_OF:
            return entry_points.installed_plugin(name)
        return getattr(importlib.import_module(f"{__name__}.{_MODULE_OF[name]}"), name)

    def __dir__() -> list[str]:
        return [*globals(), *_MODULE_OF]
