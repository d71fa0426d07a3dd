"""Provides the Foley node, which plays steps and impacts from keys."""

import os
from collections.abc import Mapping
from pathlib import Path

from treadle.engine.errors import TreadleError, checked_integer
from treadle.engine.files.text import path_of_named
from treadle.engine.graph.midi_input import Notes, as_notes
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.parameter import Choice, Parameter, gain_parameter
from treadle.engine.graph.signal import Signal
from treadle.engine.native import Memory, lib
from treadle.plugins.footsteps.node import load_all
from treadle.plugins.footsteps.presets import Ground, PresetSource, Shoe

FIRST_GROUND_KEY, FIRST_PROP_KEY = 36, 72
# A name's place is its key, so new ones go at the end.
PROPS = ("door", "plank", "crate", "pot", "sheet_metal", "bottle", "smash", "punch")
PROP_FOLDER = Path(__file__).parent / "props"


def load_prop(source: PresetSource) -> Ground:
    """Loads a prop from a built-in name or a file.

    A prop is a ground that is hit without a shoe.
    """
    known = {name: PROP_FOLDER / f"{name}.toml" for name in PROPS}
    known |= {name: Ground.path_of(name) for name in Ground.built_in}
    return Ground.load(path_of_named(source, "prop", known))


class Foley(Node):
    """Plays footsteps and impacts from MIDI keys, as stereo sound and as vibration.

    From key 36 up, each ground has two keys: a heel strike and then a toe strike. From key 72 up,
    each key hits a prop, such as a door. `props` puts other props, grounds or preset files on keys,
    as in {48: "tray.toml"}.
    """

    shoe = Choice("boot", Shoe.built_in, "The shoe that the next steps are taken in.")
    hardness = Parameter(
        0.5, 0, 1, "Hardness of the contact with solids; more is shorter and brighter."
    )
    scuff_db = Parameter(-13, -120, 0, "Level of a toe's roll and lift against its landing, in dB.")
    gain_db = gain_parameter("Level of the sound, in dB; -120 is silence.")
    shaker_gain_db = gain_parameter("Level of the vibration, in dB; -120 is silence.")

    def __init__(
        self,
        keys: Notes,
        *,
        shoe: PresetSource = "boot",
        props: Mapping[int, PresetSource] | None = None,
        name: str | None = None,
        **parameters: float | Signal,
    ) -> None:
        heard = as_notes(keys, "Foley")
        if not isinstance(props, Mapping | None):
            raise TreadleError(f'props gives each key a prop, as in {{48: "door"}}, not {props!r}.')
        self._grounds = [Ground.load(ground) for ground in Ground.built_in]
        self._strokes = {
            FIRST_GROUND_KEY + 2 * index + stroke: (index, stroke)
            for index in range(len(self._grounds))
            for stroke in (lib.TREADLE_FOLEY_HEEL, lib.TREADLE_FOLEY_TOE)
        }
        for key, source in {**dict(enumerate(PROPS, FIRST_PROP_KEY)), **(props or {})}.items():
            hit = (len(self._grounds), lib.TREADLE_FOLEY_HIT)
            self._strokes[checked_integer("a prop's key", key, 0, 127)] = hit
            self._grounds.append(load_prop(source))
        self._shoes = load_all(Shoe, [shoe])
        self._set_choices(shoe=self._shoes)
        super().__init__(
            [],
            channels=2,
            has_shaker_output=True,
            event_inputs=[heard],
            name=name,
            parameters={"shoe": os.fspath(shoe), **parameters},
        )

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        """Returns the C kernel, with every ground, prop and shoe, and the map of keys."""
        grounds = [ground.entry(memory) for ground in self._grounds]
        shoes = [shoe.entry(memory) for shoe in self._shoes.values()]
        config = {
            "ground_count": len(grounds),
            "shoe_count": len(shoes),
            "grounds": memory.new("treadle_ground[]", grounds),
            "shoes": memory.new("treadle_shoe[]", shoes),
            "keys": [self._strokes.get(key, (-1, 0)) for key in range(128)],
        }
        return Kernel(lib.treadle_foley, memory.new("treadle_foley_config *", config))

    def tail_s(self) -> float:
        """Returns how long the longest-ringing ground or prop sounds."""
        return max(ground.tail_s() for ground in self._grounds)
