"""The built-in plugins."""

from treadle.plugins.contact import Bounce, Crumple, Friction, Impact, Roll, Scrape
from treadle.plugins.file_player import FilePlayer
from treadle.plugins.footsteps import Footsteps
from treadle.plugins.gain import Gain
from treadle.plugins.ground_force import GroundForce
from treadle.plugins.mix import Mix
from treadle.plugins.modal_bank import ModalBank
from treadle.plugins.modes import Modes
from treadle.plugins.noise import Noise
from treadle.plugins.phrase import Phrase
from treadle.plugins.reverb import Reverb, Room
from treadle.plugins.soundscape import Soundscape
from treadle.plugins.walker import Walker

__all__ = [
    "Bounce",
    "Crumple",
    "FilePlayer",
    "Footsteps",
    "Friction",
    "Gain",
    "GroundForce",
    "Impact",
    "Mix",
    "ModalBank",
    "Modes",
    "Noise",
    "Phrase",
    "Reverb",
    "Roll",
    "Room",
    "Scrape",
    "Soundscape",
    "Walker",
]
