"""Provides the base classes and the common parameters of the contact plugins."""

from typing import Any, ClassVar

from treadle.engine.errors import TreadleError, checked_number
from treadle.engine.graph.midi_input import Notes
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.parameter import Parameter
from treadle.engine.graph.signal import Channel, Signal, Source, as_signal
from treadle.engine.native import Memory
from treadle.plugins.modal.modes import ModalNode, Modes

FORCE_OUTPUT, VELOCITY_OUTPUT, OUTPUT_COUNT = 1, 2, 3


class Contact(ModalNode):
    """A Contact is the base of nodes that excite a modal resonator through a physical contact.

    Only the ratios of the modes' gains matter.
    """

    _plugin: ClassVar[Any]
    # Sound per newton-second: brings each plugin's defaults to a comfortable level.
    _level_per_ns: ClassVar[float]
    _default_body_mass_kg: ClassVar[float] = 0.5

    def __init__(
        self,
        modes: Modes,
        *,
        body_mass_kg: float | None = None,
        name: str | None = None,
        **parameters: float | Signal,
    ) -> None:
        if body_mass_kg is None:
            body_mass_kg = self._default_body_mass_kg
        self._body_mass_kg = checked_number("body_mass_kg", body_mass_kg, 1e-4, 1e6)
        self._reports_velocity = self._struck_by_signal = False
        super().__init__([], modes, name, parameters)
        self.output_count = OUTPUT_COUNT

    @property
    def force_n(self) -> Signal:
        """Gives the force on the body as a signal, in newtons."""
        return Signal([Channel(self, FORCE_OUTPUT)])

    @property
    def velocity_mps(self) -> Signal:
        """Gives the body's velocity at the contact as a signal, in the direction of the force."""
        # Following the spot costs time while the body rings freely, so it is done on request.
        self._reports_velocity = True
        return Signal([Channel(self, VELOCITY_OUTPUT)])

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        """Returns the subclass's C kernel, with the body's settings and its mode table."""
        config = {
            "body_mass_kg": self._body_mass_kg,
            "level_per_ns": self._level_per_ns,
            "reports_velocity": self._reports_velocity,
            "struck_by_signal": self._struck_by_signal,
        }
        pointer = memory.new("treadle_contact_config *", config)
        return Kernel(self._plugin, pointer, self._starting_table(memory))


class StruckContact(Contact):
    """A StruckContact is the base of nodes that strike a modal resonator on a trigger, a footstep,
    a note, or a peak of a signal.
    """

    takes_events = True

    def __init__(
        self,
        modes: Modes,
        *,
        on: Source | None = None,
        body_mass_kg: float | None = None,
        name: str | None = None,
        **parameters: float | Signal,
    ) -> None:
        super().__init__(modes, body_mass_kg=body_mass_kg, name=name, **parameters)
        if on is None:
            return
        if isinstance(on, Notes):
            self.event_inputs = [on]
            return
        signal = as_signal(on, f"`on` of {type(self).__name__}")
        gives_steps = isinstance(on, Node) and on.emits_events
        if len(signal) != 1 and not gives_steps:
            raise TreadleError(
                f"`on` of {type(self).__name__} takes one channel, not {len(signal)}: "
                "use signal[0], or put microphones through GroundForce first."
            )
        self.inputs = list(signal.channels)
        self._struck_by_signal = not gives_steps


def mass_parameter(default_kg: float, of_what: str) -> Parameter:
    """Returns a parameter for the mass of what touches the body."""
    return Parameter(default_kg, 1e-4, 10, f"Mass of {of_what}, in kilograms.")


def contact_parameter(default_ms: float) -> Parameter:
    """Returns a parameter for the softness of a contact, as its duration in milliseconds."""
    return Parameter(
        default_ms, 0.05, 50, "Softness: how many ms a hit at 1 m/s stays on a rigid surface."
    )


def roughness_parameter(default_m: float) -> Parameter:
    """Returns a parameter for the height of a surface's bumps."""
    return Parameter(default_m, 0, 0.005, "Height of the largest bumps on the surface, in metres.")


def spacing_parameter(default_m: float) -> Parameter:
    """Returns a parameter for the distance between a surface's bumps."""
    return Parameter(default_m, 1e-4, 1, "Distance between the largest bumps, in metres.")


def grit_parameter(default: float) -> Parameter:
    """Returns a parameter for how strong a surface's rare rough patches are."""
    return Parameter(default, 0, 1, "Strength of rare rough patches, which tick and catch.")
