"""Defines Patch, which holds the microphone inputs, the nodes and the two output buses."""

from collections.abc import Callable

from treadle.engine.errors import TreadleError, checked_integer
from treadle.engine.graph.buses import Headphones, Shaker
from treadle.engine.graph.midi_input import Keys
from treadle.engine.graph.midi_mappings import ControllerMapping
from treadle.engine.graph.node import Node
from treadle.engine.graph.signal import Signal
from treadle.engine.native import lib

# It may be a function, because looking for keyboards takes time that few patches need.
HasMidi = bool | Callable[[], bool]
FLOOR_MICS = 4
MAX_MICS_BY_DEFAULT = 8


class Mics(Node):
    """A Mics node represents the engine's microphone inputs in a graph.

    It runs no code, since other nodes read the engine's input buffers directly.
    """

    def __init__(self) -> None:
        super().__init__([], channels=lib.TREADLE_MAX_MICS, name="mics")


class Patch:
    """A Patch is a graph of audio nodes.

    It holds every node that feeds the headphones or the shaker, directly or not, or is given to
    `add`.
    """

    def __init__(
        self,
        input_channels: int = FLOOR_MICS,
        *,
        has_midi: HasMidi = False,
        has_control: bool = False,
    ) -> None:
        self._input_channels = checked_integer("input_channels", input_channels, 0, 65535)
        self._has_midi, self._has_control = has_midi, has_control
        self._mappings: list[ControllerMapping] = []
        self._keys: Keys | None = None
        self._mic_count = 0
        self._mics = Mics()
        self._headphones = Headphones()
        self._shaker = Shaker()
        self._added: list[Node] = []

    @property
    def headphones(self) -> Headphones:
        """Returns the stereo output bus. `patch.headphones(signal)` adds a signal to it."""
        return self._headphones

    @property
    def shaker(self) -> Shaker:
        """Returns the bass shaker's output bus. `patch.shaker(signal)` adds a signal to it."""
        return self._shaker

    @property
    def input_channels(self) -> int:
        """Returns how many channels the file or the device has for the microphones."""
        return self._input_channels

    @property
    def has_input(self) -> bool:
        """Returns whether a file or a device feeds the microphones."""
        return self.input_channels > 0

    @property
    def has_midi(self) -> bool:
        """Returns whether there is MIDI input, from a keyboard or a MIDI file."""
        return bool(self._has_midi() if callable(self._has_midi) else self._has_midi)

    @property
    def has_control(self) -> bool:
        """Returns whether a control file supplies timed changes of the parameters and triggers."""
        return self._has_control

    def mics(self, count: int | None = None) -> Signal:
        """Returns the first `count` inputs, or all of them up to 8. Missing ones are silent."""
        if count is None:
            count = min(self.input_channels, MAX_MICS_BY_DEFAULT) or FLOOR_MICS
        count = checked_integer("the number of microphones", count, 1, lib.TREADLE_MAX_MICS)
        self._headphones.refuse_while_playing("add microphones to a patch")
        self._mic_count = max(self._mic_count, count)
        return self._mics[:count]

    def keys(self) -> Keys:
        """Returns the MIDI input, which instruments take their notes from."""
        if self._keys is None:
            self._keys = Keys()
            self.add(self._keys)
        return self._keys

    def map_controller(
        self,
        controller: int | str,
        name: str,
        *,
        low: float | None = None,
        high: float | None = None,
        channel: int | None = None,
    ) -> None:
        """Lets a MIDI controller move the parameter `name`, or fire that trigger.

        A controller is its number, "pressure", "bend", or a pad such as "note 36".
        """
        self._headphones.refuse_while_playing("map a controller in a patch")
        self._mappings.append(ControllerMapping(controller, name, low, high, channel))

    def add(self, node: Node) -> None:
        """Adds a node that feeds neither output, so that it still runs and reports its events."""
        if not isinstance(node, Node):
            raise TreadleError(f"patch.add takes a node; it got {node!r}.")
        self._headphones.refuse_while_playing("add a node to a patch")
        self._added.append(node)

    def __repr__(self) -> str:
        return (
            f"Patch({self._mic_count} mics, {len(self._headphones.inputs)} channels to headphones)"
        )


def contents_of(patch: Patch) -> tuple[list[Node], list[ControllerMapping], int]:
    """Returns a patch's sink nodes, its MIDI mappings, and how many microphones it uses.

    The sinks are the nodes given to `Patch.add`, and the headphone and shaker buses.
    """
    return [*patch._added, patch.headphones, patch.shaker], list(patch._mappings), patch._mic_count
