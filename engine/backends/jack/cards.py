"""Tells a JACK server's sound cards apart. PipeWire lists the ports of all its cards together."""

from dataclasses import dataclass
from typing import Any

from treadle.engine.backends.channels import ChannelMap, Routing, route


def card_of(port: str) -> str:
    """Returns the name of the sound card, or other JACK client, that a port belongs to."""
    return port.partition(":")[0]


def first_card_size(ports: tuple[str, ...]) -> int:
    """Returns how many of these ports belong to the same card as the first."""
    return sum(card_of(port) == card_of(ports[0]) for port in ports)


def is_pipewire(jack: Any) -> bool:
    """Returns whether the JACK library that is loaded is PipeWire's."""
    try:
        return "PipeWire" in jack.version_string()
    except AttributeError:  # JACK 1 may lack the function
        return False


@dataclass(frozen=True)
class CardPorts:
    """Holds the names of the sound cards' capture and playback ports, in the order of channels.

    The default card comes first on each side, and only it has default channels. A channel number
    that the user gives may count on into the other cards.
    """

    capture: tuple[str, ...] = ()
    playback: tuple[str, ...] = ()

    @classmethod
    def of(cls, client: Any) -> "CardPorts":
        """Returns the ports that a client's server has just now."""
        sides = []
        for direction in ({"is_output": True}, {"is_input": True}):
            ports = client.get_ports(is_audio=True, is_physical=True, **direction)
            names = [port.name for port in ports]
            cards = [card_of(name) for name in names]
            sides.append(tuple(sorted(names, key=lambda name: cards.index(card_of(name)))))
        return cls(*sides)

    @property
    def default_channels(self) -> tuple[int, int]:
        """Returns how many inputs the default capture card has, and outputs the playback card."""
        return first_card_size(self.capture), first_card_size(self.playback)

    def route(self, channels: ChannelMap, mic_count: int, device: str) -> Routing:
        """Resolves a channel map into places in these lists of ports."""
        totals = len(self.capture), len(self.playback)
        return route(channels, mic_count, device, *totals, self.default_channels)
