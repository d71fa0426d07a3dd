"""Provides the Singer node, and converts a voice into the data that its kernel reads."""

import os

import numpy as np
from numpy.typing import NDArray

from treadle.engine.graph.midi_input import Notes, as_notes
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.parameter import Parameter, gain_parameter
from treadle.engine.graph.signal import Signal
from treadle.engine.native import Memory, lib
from treadle.plugins.shared.morae import MORAE, consonant_of
from treadle.plugins.singer.voice import (
    BANDS_HZ,
    FLOOR_DB,
    SHAPE_S,
    STEP_DB,
    TOP_HZ,
    VOICELESS,
    Voice,
)

VOWEL_LEVEL_DB = -20.0
# How long the mora before takes to give way: the tongue is slower than a closure.
BLEND_S = {"": 0.04, "y": 0.025, "w": 0.025}
CONSONANT_BLEND_S = 0.004
# The pitch starts high after a voiceless consonant and low after a voiced one, as in speech.
VOICELESS_SCOOP, VOICED_SCOOP = 1.0, -1.5


class Singer(Node):
    """Sings the mora of each note in one voice, or あ for plain keys.

    `voice` is a built-in name, or a file from `treadle voice build`.
    """

    glide_s = Parameter(0.06, 0, 2, "Duration of a slide between joined notes, in seconds.")
    vibrato_cents = Parameter(
        25, 0, 200, "Depth of the vibrato, in cents. It grows on a held note."
    )
    vibrato_hz = Parameter(5.5, 0.1, 12, "Rate of the vibrato, in cycles a second.")
    breath = Parameter(0.05, 0, 1, "Amount of air in the voice; 1 is a whisper.")
    dynamics = Parameter(0.7, 0, 1, "How much velocity and pressure change level and tone.")
    formant_semitones = Parameter(
        0, -12, 12, "Shift of the formants, in semitones. Below 0 is a larger singer."
    )
    consonant_s = Parameter(
        0.054, 0.01, 0.2, "Maximum length of a consonant, in seconds. Fast passages shorten it."
    )
    release_s = Parameter(0.25, 0.01, 2, "Time that a note takes to fade by 60 dB, in seconds.")
    gain_db = gain_parameter("Level of the sound, in dB; -120 is silence.")

    def __init__(
        self,
        keys: Notes,
        *,
        voice: str | os.PathLike[str] = "mei",
        name: str | None = None,
        **parameters: float | Signal,
    ) -> None:
        heard = as_notes(keys, "Singer")
        self._voice = Voice.load(voice)
        super().__init__([], channels=1, event_inputs=[heard], name=name, parameters=parameters)

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        """Returns the C kernel, with the voice's spectral envelopes as log amplitudes and minimum
        phases.
        """
        to_phase = minimum_phase_matrix()
        rows = {}
        for mora, each in self._voice.morae.items():
            nepers = (each.levels * STEP_DB + FLOOR_DB + VOWEL_LEVEL_DB) * np.log(10) / 20
            shapes = np.concatenate([nepers, (nepers[:, 0] @ to_phase)[:, None]], axis=1)
            rows[mora] = {
                "shapes": memory.array(shapes.astype(np.float32), "singer_shape *"),
                "count": len(shapes),
                "audible": each.audible,
                "vowel": each.vowel,
                "blend_s": BLEND_S.get(consonant_of(mora), CONSONANT_BLEND_S),
                "scoop_semitones": scoop_semitones(consonant_of(mora)),
            }
        config = {
            "morae": memory.new("singer_mora[]", [rows[self._voice.sung_for(it)] for it in MORAE]),
            "mora_count": len(MORAE),
            "shape_s": SHAPE_S,
            "top_hz": TOP_HZ,
        }
        return Kernel(lib.treadle_singer, memory.new("treadle_singer_config *", config))

    def tail_s(self) -> float:
        """Returns how long the last note takes to fade."""
        release_s = self.release_s
        return 0.2 + (2.0 if isinstance(release_s, Signal) else release_s)


def scoop_semitones(consonant: str) -> float:
    """Returns the pitch offset, in semitones, at the start of a mora with this consonant.

    As in speech, it is positive after a voiceless consonant and negative after a voiced one.
    """
    return VOICELESS_SCOOP if consonant in VOICELESS else VOICED_SCOOP * bool(consonant)


def minimum_phase_matrix() -> NDArray[np.float64]:
    """Returns the matrix that maps a spectral envelope's log amplitudes, in mel bands, to its
    minimum phase in each band.

    The mel scale is close enough to an all-pass frequency warping for the cepstral method to hold.
    """
    bands = len(BANDS_HZ)
    cepstra = np.fft.irfft(np.eye(bands))
    cepstra[:, 1 : bands - 1] *= 2
    cepstra[:, bands:] = 0
    return np.asarray(np.fft.rfft(cepstra).imag, np.float64)
