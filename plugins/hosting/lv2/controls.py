"""Turns an LV2 plugin's control ports into parameters."""

from typing import Any

from treadle.engine.graph.parameter import Choice, Parameter
from treadle.engine.native import Memory
from treadle.plugins.hosting.hosted_node import RESERVED_NAMES
from treadle.plugins.hosting.lv2.catalogue import Description, Port

# A node has no rate until it plays, so ranges that are fractions of the rate are stated at this
# one.
NOMINAL_RATE_HZ = 48_000
UNBOUNDED = 1e6


def choices_of(port: Port) -> list[tuple[float, str]]:
    """Returns the values and labels of a toggle or an enumeration, and none for other ports."""
    if "toggled" in port.traits:
        return [(0.0, "off"), (1.0, "on")]
    if "enumeration" not in port.traits:
        return []
    labels = [label for _, label in port.scale_points]
    return [
        (value, label if labels.count(label) == 1 else f"{label} {value:g}")
        for value, label in port.scale_points
    ]


def range_of(port: Port, rate_hz: float) -> tuple[float, float, float]:
    """Returns a control port's default, minimum and maximum at this sample rate."""
    scale = rate_hz if "sampleRate" in port.traits else 1.0
    low, high = sorted(
        fallback if bound is None else round(bound * scale, 9)
        for bound, fallback in ((port.minimum, -UNBOUNDED), (port.maximum, UNBOUNDED))
    )
    if port.default is None:
        return min(max(0.0, low), high), low, high
    # Only the bounds should be fractions of the rate, but many plugins give the default as one too.
    is_fraction = port.maximum is not None and port.default <= port.maximum
    default = round(port.default * scale, 9) if is_fraction else port.default
    return default, min(low, default), max(high, default)


def parameter_of(port: Port) -> Parameter:
    """Returns the Parameter or Choice that stands for a control port."""
    default, low, high = range_of(port, NOMINAL_RATE_HZ)
    if choices := choices_of(port):
        default = float(default > 0) if "toggled" in port.traits else default
        _, nearest = min(choices, key=lambda choice: abs(choice[0] - default))
        return Choice(nearest, [label for _, label in choices], port.label)
    if "integer" in port.traits:
        return Parameter(default, low, high, f"{port.label} (whole numbers)", smoothing_s=0)
    return Parameter(default, low, high, port.label)


def parameters_of(plugin: Description) -> dict[str, Parameter]:
    """Returns a parameter for each input control port, in order, named by its symbol.

    The name is in lower case, and is altered if it is reserved by Node or taken by another port.
    """
    parameters: dict[str, Parameter] = {}
    for port in plugin.ports_of("control", is_input=True):
        name = port.symbol.lower()
        if name.startswith("_"):  # a node keeps such names to itself
            name = f"port{name}"
        while name in RESERVED_NAMES or name in parameters:
            name += "_"
        parameters[name] = parameter_of(port)
        parameters[name].name = name
    return parameters


def c_control(port: Port, rate_hz: float, memory: Memory) -> dict[str, Any]:
    """Returns the fields of the `treadle_lv2_control` for a control port."""
    default, low, high = range_of(port, rate_hz)
    control = {"value": default, "minimum": low, "maximum": high, "whole": "integer" in port.traits}
    if choices := choices_of(port):
        return {**control, "choices": memory.new("float[]", [value for value, _ in choices])}
    return control
