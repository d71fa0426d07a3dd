"""Tells a JACK server's sound cards apart. PipeWire lists the ports of all its cards together."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from treadle.engine.backends.channels import ChannelMap, Routing, route


def card_of(port: str) -> str:
    """Returns the name of the sound card, or other JACK client, that a port belongs to."""
    return port.partition(":")[0]


def ports_by_card(ports: list[Any]) -> list[list[str]]:
    """Groups the names of PipeWire's ports by their cards, which may have the same name.

    A port's first alias is its card's path, a colon and its channel. Where two cards have the same
    path too, a channel that comes a second time belongs to the second card.
    """
    cards: dict[tuple[str, int], list[str]] = {}
    seen: Counter[str] = Counter()
    for port in ports:
        alias = (port.aliases or [port.name])[0]
        seen[alias] += 1
        cards.setdefault((alias.rpartition(":")[0], seen[alias]), []).append(port.name)
    return list(cards.values())


def is_pipewire(jack: Any) -> bool:
    """Returns whether the JACK library that is loaded is PipeWire's."""
    try:
        return "PipeWire" in jack.version_string()
    except AttributeError:  # JACK 1 may lack the function
        return False


@dataclass(frozen=True)
class CardPorts:
    """Holds the names of the sound cards' capture and playback ports, in the order of channels.

    Under PipeWire the default card comes first on each side, and only it has default channels. A
    channel number that the user gives may count on into the other cards.
    """

    capture: tuple[str, ...]
    playback: tuple[str, ...]
    # How many of the first ports of each side may be used by default.
    default_channels: tuple[int, int]
    # By a port's name, a value that differs once the port has been removed and made again.
    identities: Mapping[str, object]
    # The names that several cards have.
    ambiguous: frozenset[str]

    @classmethod
    def of(cls, jack: Any, client: Any) -> "CardPorts":
        """Returns the ports that a client's server has just now."""
        sides, sizes, ambiguous = [], [], set()
        identities: dict[str, object] = {}
        for direction in ({"is_output": True}, {"is_input": True}):
            ports = client.get_ports(is_audio=True, is_physical=True, **direction)
            if is_pipewire(jack):
                cards = ports_by_card(ports)
                identities |= {port.name: (port.aliases, port.uuid) for port in ports}
            else:  # jackd's ports count as one card, and last as long as the server
                cards = [[port.name for port in ports]] if ports else []
                identities |= dict.fromkeys(port.name for port in ports)
            sides.append(tuple(name for names in cards for name in names))
            sizes.append(len(cards[0]) if cards else 0)
            counts = Counter(card_of(names[0]) for names in cards)
            ambiguous |= {card for card, count in counts.items() if count > 1}
        return cls(sides[0], sides[1], (sizes[0], sizes[1]), identities, frozenset(ambiguous))

    def route(self, channels: ChannelMap, mic_count: int, device: str) -> Routing:
        """Resolves a channel map into places in these lists of ports."""
        totals = len(self.capture), len(self.playback)
        return route(channels, mic_count, device, *totals, self.default_channels)
