"""The built-in plugins. Those of installed packages can be imported from here by name too."""

import typing

from treadle.engine import entry_points
from treadle.plugins.bike import Bike
from treadle.plugins.binaural import Binaural, Feet, Head, Hrtf
from treadle.plugins.concatenator import Concatenator, Corpus
from treadle.plugins.contact import Bounce, Crumple, Friction, Impact, Roll, Scrape
from treadle.plugins.file_player import FilePlayer
from treadle.plugins.footsteps import Footsteps
from treadle.plugins.gain import Gain
from treadle.plugins.granulator import Granulator
from treadle.plugins.ground_force import GroundForce
from treadle.plugins.hosting import Lv2, Pyo
from treadle.plugins.instruments import Bow, Foley, Mallets
from treadle.plugins.lfo import Lfo
from treadle.plugins.lyrics import LyricFollower, Lyrics
from treadle.plugins.material_hits import MaterialHits
from treadle.plugins.mix import Mix
from treadle.plugins.modal_bank import ModalBank
from treadle.plugins.modes import Modes
from treadle.plugins.noise import Noise
from treadle.plugins.phrase import Phrase
from treadle.plugins.reverb import Reverb, Room
from treadle.plugins.singer import Singer, Voice
from treadle.plugins.sounding_object import ObjectPlayer, SoundingObject
from treadle.plugins.soundscape import Soundscape
from treadle.plugins.transfer import Transfer
from treadle.plugins.walker import Walker

__all__ = [
    "Bike",
    "Binaural",
    "Bounce",
    "Bow",
    "Concatenator",
    "Corpus",
    "Crumple",
    "Feet",
    "FilePlayer",
    "Foley",
    "Footsteps",
    "Friction",
    "Gain",
    "Granulator",
    "GroundForce",
    "Head",
    "Hrtf",
    "Impact",
    "Lfo",
    "Lv2",
    "LyricFollower",
    "Lyrics",
    "Mallets",
    "MaterialHits",
    "Mix",
    "ModalBank",
    "Modes",
    "Noise",
    "ObjectPlayer",
    "Phrase",
    "Pyo",
    "Reverb",
    "Roll",
    "Room",
    "Scrape",
    "Singer",
    "SoundingObject",
    "Soundscape",
    "Transfer",
    "Voice",
    "Walker",
]

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not typing.TYPE_CHECKING:
    __getattr__ = entry_points.installed_plugin
