"""A patch: microphones, nodes and the two buses."""

from collections.abc import Callable

from treadle.engine.buses import Headphones, Shaker
from treadle.engine.errors import TreadleError, checked_integer
from treadle.engine.keys import Keys
from treadle.engine.mappings import ControllerMapping
from treadle.engine.native import lib
from treadle.engine.node import Node
from treadle.engine.signal import Signal

# A function, where looking for keyboards takes time that most patches need not spend.
HasMidi = bool | Callable[[], bool]
FLOOR_MICS = 4
MOST_MICS_BY_DEFAULT = 8


class Mics(Node):
    """The engine's inputs. It has no kernel: other nodes read the engine's buffers."""

    def __init__(self) -> None:
        super().__init__([], channels=lib.TREADLE_MAX_MICS, name="mics")


class Patch:
    """A graph of nodes. It holds every node that reaches a bus or was passed to `add`."""

    def __init__(
        self, input_channels: int = FLOOR_MICS, has_midi: HasMidi = False, has_control: bool = False
    ) -> None:
        # Whether a control file is there to play its parameters and triggers.
        self.has_control = has_control
        self._has_midi = has_midi
        self.mappings: list[ControllerMapping] = []
        self._keys: Keys | None = None
        self.input_channels = checked_integer("input_channels", input_channels, 0, 65535)
        self.mic_count = 0
        self._mics = Mics()
        self._headphones = Headphones()
        self._shaker = Shaker()
        self._added: list[Node] = []

    @property
    def headphones(self) -> Headphones:
        """Call it with a signal to hear that signal."""
        return self._headphones

    @property
    def shaker(self) -> Shaker:
        """Call it with a signal to feel that signal."""
        return self._shaker

    @property
    def has_input(self) -> bool:
        """Whether a file or a device feeds the microphones."""
        return self.input_channels > 0

    @property
    def has_midi(self) -> bool:
        """Whether a keyboard or a file is there to play the keys."""
        return bool(self._has_midi() if callable(self._has_midi) else self._has_midi)

    def mics(self, count: int | None = None) -> Signal:
        """The first `count` inputs, or all that there are up to 8. Missing ones are silent."""
        if count is None:
            count = min(self.input_channels, MOST_MICS_BY_DEFAULT) or FLOOR_MICS
        count = checked_integer("the number of microphones", count, 1, lib.TREADLE_MAX_MICS)
        self._headphones.refuse_while_playing("add microphones to a patch")
        self.mic_count = max(self.mic_count, count)
        return self._mics[:count]

    def keys(self) -> Keys:
        """The MIDI input, for instruments to take."""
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
        self.mappings.append(ControllerMapping(controller, name, low, high, channel))

    def add(self, node: Node) -> None:
        """Runs a node that reaches no bus, for the sake of its events."""
        if not isinstance(node, Node):
            raise TreadleError(f"patch.add takes a node; it got {node!r}.")
        self._headphones.refuse_while_playing("add a node to a patch")
        self._added.append(node)

    def ends(self) -> list[Node]:
        return [*self._added, self._headphones, self._shaker]

    def __repr__(self) -> str:
        return (
            f"Patch({self.mic_count} mics, {len(self._headphones.inputs)} channels to headphones)"
        )
