"""The built-in plugins."""

from treadle.plugins.file_player import FilePlayer
from treadle.plugins.footsteps import Footsteps
from treadle.plugins.gain import Gain
from treadle.plugins.ground_force import GroundForce
from treadle.plugins.mix import Mix
from treadle.plugins.modal_bank import ModalBank
from treadle.plugins.modes import Modes
from treadle.plugins.noise import Noise
from treadle.plugins.walker import Walker

__all__ = [
    "FilePlayer",
    "Footsteps",
    "Gain",
    "GroundForce",
    "Mix",
    "ModalBank",
    "Modes",
    "Noise",
    "Walker",
]
