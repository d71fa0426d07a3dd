"""Lists the installed LV2 plugins and their ports, without running any plugin's code."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from treadle.engine.errors import TreadleError, unknown_name
from treadle.plugins.hosting.lv2.lilv import CORE, EXT, World, current_world, lilv_lock

PORT_KINDS = {
    "audio": CORE + "AudioPort",
    "control": CORE + "ControlPort",
    "cv": CORE + "CVPort",
    "atom": EXT + "atom#AtomPort",
}


@dataclass(frozen=True, kw_only=True)
class Port:
    """Describes one port of an LV2 plugin."""

    index: int
    symbol: str
    label: str
    kind: str  # of PORT_KINDS, or "unknown"
    is_input: bool
    # The ends of the URIs of its properties and designation, such as "toggled" and "latency".
    traits: frozenset[str]
    default: float | None
    minimum: float | None
    maximum: float | None
    scale_points: tuple[tuple[float, str], ...]
    takes_midi: bool
    min_bytes: int


@dataclass(frozen=True, kw_only=True)
class Description:
    """Describes an LV2 plugin: its name, its ports and the features that it requires."""

    uri: str
    name: str
    ports: tuple[Port, ...]
    required_features: tuple[str, ...]
    has_default_state: bool

    def ports_of(self, kind: str, *, is_input: bool) -> list[Port]:
        """Returns the input or output ports of one kind, such as "audio", in order."""
        return [port for port in self.ports if (port.kind, port.is_input) == (kind, is_input)]

    @property
    def takes_midi(self) -> bool:
        """Says whether any port accepts MIDI events."""
        return any(port.takes_midi for port in self.ports)


def last_word(uri: str) -> str:
    """Returns the last component of a URI."""
    return re.split(r"[/#:]", uri.rstrip("/#"))[-1]


def first_number(texts: list[str]) -> float | None:
    """Returns the first text as a finite number, or None if there is no such number."""
    with suppress(IndexError, ValueError):
        number = float({"true": "1", "false": "0"}.get(texts[0], texts[0]))
        return number if math.isfinite(number) else None
    return None


def read_port(world: World, plugin: Any, index: int) -> Port:
    """Reads the description of a plugin's port from lilv."""
    lilv = world.lilv
    port = lilv.lilv_plugin_get_port_by_index(plugin, index)

    def values(predicate: str) -> list[str]:
        """Returns the port's values for an RDF predicate, as text."""
        return world.take_texts(lilv.lilv_port_get_value(plugin, port, world.uri(predicate)))

    def is_a(kind: str) -> bool:
        return bool(lilv.lilv_port_is_a(plugin, port, world.uri(kind)))

    points = lilv.lilv_port_get_scale_points(plugin, port)
    labels = {
        first_number([world.text(lilv.lilv_scale_point_get_value(point))]): world.text(
            lilv.lilv_scale_point_get_label(point)
        )
        for point in world.each("scale_points", points)
    }
    lilv.lilv_scale_points_free(points)
    is_input = is_a(CORE + "InputPort")
    kind = next((kind for kind, uri in PORT_KINDS.items() if is_a(uri)), "unknown")
    takes_events = kind == "atom" and is_input
    return Port(
        index=index,
        symbol=world.text(lilv.lilv_port_get_symbol(plugin, port)),
        label=world.take_text(lilv.lilv_port_get_name(plugin, port)),
        kind=kind,
        is_input=is_input,
        traits=frozenset(
            map(last_word, values(CORE + "portProperty") + values(CORE + "designation"))
        ),
        default=first_number(values(CORE + "default")),
        minimum=first_number(values(CORE + "minimum")),
        maximum=first_number(values(CORE + "maximum")),
        scale_points=tuple(sorted((n, label) for n, label in labels.items() if n is not None)),
        takes_midi=takes_events and EXT + "midi#MidiEvent" in values(EXT + "atom#supports"),
        min_bytes=int(first_number(values(EXT + "resize-port#minimumSize")) or 0),
    )


def installed() -> dict[str, str]:
    """Returns the name of every installed LV2 plugin, by its URI."""
    with lilv_lock:
        world = current_world()
        return {
            uri: world.take_text(world.lilv.lilv_plugin_get_name(plugin)) or last_word(uri)
            for uri, plugin in world.plugins.items()
        }


def find_uri(wanted: str) -> str:
    """Returns the URI of the one plugin that `wanted` names: by URI, name or the end of a URI."""
    if not isinstance(wanted, str):
        raise TreadleError(f"an LV2 plugin is given by its name or URI, not {wanted!r}.")
    if wanted in current_world().plugins:
        return wanted
    names, folded = installed(), wanted.strip().casefold()
    if not names:
        raise TreadleError(
            f"cannot load {wanted!r}: no LV2 plugin is installed. Install some, as with "
            "`sudo apt install mda-lv2`, or set LV2_PATH to the folders that hold them."
        )
    found = [uri for uri, name in names.items() if name.casefold() == folded] or [
        uri for uri in names if last_word(uri).casefold() == folded
    ]
    if len(found) > 1:
        raise TreadleError(f"{wanted!r} fits several LV2 plugins: use one of {', '.join(found)}.")
    if not found:
        known = [*names] if "://" in wanted else [*names.values(), *map(last_word, names)]
        complaint = str(unknown_name("LV2 plugin", wanted, known)).rpartition(" Known: ")[0]
        raise TreadleError(f"{complaint} `treadle lv2` lists the {len(names)} that are installed.")
    return found[0]


def describe(wanted: str) -> Description:
    """Returns the description of an installed plugin, given its URI or its name."""
    uri = find_uri(wanted)
    with lilv_lock:
        world = current_world()
        lilv, plugin = world.lilv, world.plugins[uri]
        port_count = lilv.lilv_plugin_get_num_ports(plugin)
        state = world.take_texts(lilv.lilv_plugin_get_value(plugin, world.uri(EXT + "state#state")))
        return Description(
            uri=uri,
            name=world.take_text(lilv.lilv_plugin_get_name(plugin)) or last_word(uri),
            ports=tuple(read_port(world, plugin, index) for index in range(port_count)),
            required_features=tuple(
                world.take_texts(lilv.lilv_plugin_get_required_features(plugin))
            ),
            has_default_state=bool(state),
        )
