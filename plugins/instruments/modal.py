"""Instruments that give each note a modal body of its own."""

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
from treadle.plugins.instruments.struck_object import USUAL_POSITION, StruckObject
from treadle.plugins.modal.modes import mode_table

MAX_VOICES = 1024
MAX_TAIL_S = 6.0


class ModalInstrument(Node):
    _object_type: ClassVar[type[KeyedObject]]
    object: Choice

    damping = Parameter(0, 0, 1, "A hand on the object; 1 stops it in 60 ms.")
    width = Parameter(0.4, 0, 1, "How far low notes lie to the left, and high ones to the right.")
    gain_db = gain_parameter("Level of the sound; -120 is silence.")
    shaker_gain_db = gain_parameter("Level of the vibration; -120 is silence.")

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
        objects = self._objects.values()
        config = {
            "polyphony": self._polyphony,
            "most_modes": max(len(each.ratios) for each in objects),
            "objects": memory.new(
                "treadle_keyed_object[]", [each.entry(memory) for each in objects]
            ),
        }
        return memory.new("treadle_rack_config *", config)

    def tail_s(self) -> float:
        return min(0.3 + self._objects[self.object].tail_s(), MAX_TAIL_S)


class Mallets(ModalInstrument):
    """Notes strike tuned objects: stereo sound, and vibration.

    `object` is a built-in name, a preset file, a SoundingObject or its file, or Modes, whose lowest
    is tuned to the key.
    """

    _object_type = StruckObject

    object = Choice("marimba", StruckObject.built_in, "What the next notes strike.")
    hardness = Parameter(0.5, 0, 1, "From soft yarn to hard plastic.")
    position = Parameter(USUAL_POSITION, 0, 1, "Where it is struck, from the end to the middle.")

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
        return Kernel(lib.treadle_mallets, self._config(memory))


class Bow(ModalInstrument):
    """Notes bow a string, a bar or a bowl for as long as they are held.

    `object` is a built-in name, a preset file, a SoundingObject or its file, or Modes, whose lowest
    is tuned to the key.
    """

    _object_type = BowedObject

    object = Choice("string", BowedObject.built_in, "What the next notes bow.")
    pressure = Parameter(0.5, 0, 1, "From light and airy to heavy and bright.")
    speed_mps = Parameter(0.25, 0, 1, "Of the bow at velocity 100. Faster is louder.")
    attack_s = Parameter(0.1, 0.02, 4, "How long the bow takes to reach its speed.")
    vibrato_cents = Parameter(0, 0, 100, "How far the pitch swings each way.")
    vibrato_hz = Parameter(5.5, 0.1, 12, "How fast the pitch swings.")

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
        config = self._config(memory)
        config.sound_box = mode_table(sound_box.modes(), memory)
        return Kernel(lib.treadle_bow, config)
