"""Provides Mallets and Bow, the instruments that give each note a modal body of its own."""

import os
from typing import Any, ClassVar

from treadle.engine.errors import checked_integer
from treadle.engine.graph.midi_input import Notes, as_notes
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.parameter import Choice, Parameter, gain_parameter
from treadle.engine.graph.signal import Signal
from treadle.engine.native import Memory, lib
from treadle.plugins.instruments import sound_box
from treadle.plugins.instruments.bowed_object import BowedObject
from treadle.plugins.instruments.objects import KeyedObject, ObjectSource
from treadle.plugins.instruments.struck_object import DEFAULT_POSITION, StruckObject
from treadle.plugins.modal.modes import mode_table

MAX_VOICES = 1024
MAX_TAIL_S = 6.0


class ModalInstrument(Node):
    """Is the base of polyphonic instruments that tune a chosen object to each key."""

    _object_type: ClassVar[type[KeyedObject]]
    object: Choice

    damping = Parameter(0, 0, 1, "Damping, as by a hand on the object; 1 stops it in 60 ms.")
    width = Parameter(
        0.4, 0, 1, "Stereo width: how far low notes lie to the left, and high ones to the right."
    )
    gain_db = gain_parameter("Level of the sound, in dB; -120 is silence.")
    shaker_gain_db = gain_parameter("Level of the vibration, in dB; -120 is silence.")

    def __init__(
        self,
        keys: Notes,
        source: ObjectSource,
        polyphony: int,
        name: str | None,
        parameters: dict[str, float | Signal],
    ) -> None:
        heard, kind = as_notes(keys, type(self).__name__), self._object_type
        self._polyphony = checked_integer("polyphony", polyphony, 1, MAX_VOICES)
        own = kind.load(source)
        chosen = os.fspath(source) if isinstance(source, str | os.PathLike) else "modes"
        # Every built-in one too, so that any of them can be chosen while it plays.
        self._objects = {**{known: kind.load(known) for known in kind.built_in}, chosen: own}
        self._set_choices(object=self._objects)
        super().__init__(
            [],
            channels=2,
            has_shaker_output=True,
            event_inputs=[heard],
            name=name,
            parameters={"object": chosen, **parameters},
        )

    def _config(self, memory: Memory) -> Any:
        """Returns a `treadle_poly_modal_config` that holds every object to choose from."""
        objects = self._objects.values()
        config = {
            "polyphony": self._polyphony,
            "max_modes": max(len(each.ratios) for each in objects),
            "objects": memory.new(
                "treadle_keyed_object[]", [each.entry(memory) for each in objects]
            ),
        }
        return memory.new("treadle_poly_modal_config *", config)

    def tail_s(self) -> float:
        """Returns how long the chosen object rings after a note ends, up to MAX_TAIL_S."""
        return min(0.3 + self._objects[self.object].tail_s(), MAX_TAIL_S)


class Mallets(ModalInstrument):
    """Strikes a tuned object for each note, as stereo sound and as vibration.

    `object` is a built-in name, a preset file, a SoundingObject or its file, or Modes, whose lowest
    is tuned to the key.
    """

    _object_type = StruckObject

    object = Choice("marimba", StruckObject.built_in, "The object that the next notes strike.")
    hardness = Parameter(0.5, 0, 1, "Hardness of the mallet, from soft yarn to hard plastic.")
    position = Parameter(
        DEFAULT_POSITION, 0, 1, "Where the object is struck, from its end (0) to its middle (1)."
    )

    def __init__(
        self,
        keys: Notes,
        *,
        object: ObjectSource = "marimba",
        polyphony: int = 64,
        name: str | None = None,
        **parameters: float | Signal,
    ) -> None:
        super().__init__(keys, object, polyphony, name, parameters)

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        """Returns the C kernel, with every object that can be chosen."""
        return Kernel(lib.treadle_mallets, self._config(memory))


class Bow(ModalInstrument):
    """Bows a string, a bar or a bowl for as long as each note is held.

    `object` is a built-in name, a preset file, a SoundingObject or its file, or Modes, whose lowest
    is tuned to the key.
    """

    _object_type = BowedObject

    object = Choice("string", BowedObject.built_in, "The object that the next notes bow.")
    pressure = Parameter(0.5, 0, 1, "Pressure of the bow, from light and airy to heavy and bright.")
    speed_mps = Parameter(0.25, 0, 1, "Speed of the bow at velocity 100, in m/s. Faster is louder.")
    attack_s = Parameter(0.1, 0.02, 4, "Time that the bow takes to reach its speed, in seconds.")
    vibrato_cents = Parameter(0, 0, 100, "Depth of the vibrato each way, in cents.")
    vibrato_hz = Parameter(5.5, 0.1, 12, "Rate of the vibrato, in cycles a second.")

    def __init__(
        self,
        keys: Notes,
        *,
        object: ObjectSource = "string",
        polyphony: int = 16,
        name: str | None = None,
        **parameters: float | Signal,
    ) -> None:
        super().__init__(keys, object, polyphony, name, parameters)

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        """Returns the C kernel, with every object that can be chosen and the sound box."""
        config = self._config(memory)
        config.sound_box = mode_table(sound_box.modes(), memory)
        return Kernel(lib.treadle_bow, config)
