"""Lists everything that a program may depend on, a line each.

`python -m tests.support.public_api` adds what is new to the pinned list. It never removes a line.
"""

import ast
import dataclasses
import importlib
import inspect
import re
from pathlib import Path
from typing import Protocol

import typer.main

import treadle
import treadle.plugins
from tests.support.paths import ROOT
from treadle.catalogue import plugin_classes
from treadle.cli import app
from treadle.engine.backends.jack import client, connections
from treadle.engine.graph.node import Node
from treadle.engine.graph.parameter import Choice, Control
from treadle.engine.graph.patch import FLOOR_MICS
from treadle.engine.graph.vectors import Vector
from treadle.engine.native import ffi, lib
from treadle.patches import built_in, built_in_names
from treadle.plugins import offers
from treadle.services import osc, osc_output

PINNED = ROOT / "tests" / "app" / "public_api.txt"
NEEDED_SETTINGS = {"lv2"}
# The public attributes of instances. They cannot be seen on a class, and most are not for users.
ATTRIBUTES = {
    "treadle.OscServer": ["port"],
    "treadle.Panel": ["port", "url"],
    "treadle.Parameter": ["default", "maximum", "minimum"],
    "treadle.Choice": ["names"],
    "treadle.plugins.Hrtf": [
        "credit",
        "delays_s",
        "directions_deg",
        "name",
        "rate_hz",
        "responses",
    ],
}


def arguments(owner, function):
    """Yields a line for each argument of a function: its name, its place and whether it is
    optional."""
    given = inspect.signature(function).parameters.values()
    for place, argument in enumerate(each for each in given if each.name not in ("self", "cls")):
        named = argument.kind in (argument.KEYWORD_ONLY, argument.VAR_KEYWORD)
        default = "" if argument.default is argument.empty else "optional"
        yield f"{owner}({argument.name}) {'by name' if named else f'at {place}'} {default}"


def assigned_attributes(kind):
    """Returns the names of the attributes that the source of a class assigns to."""
    nodes = ast.walk(ast.parse(inspect.getsource(kind)))
    return {x.attr for x in nodes if isinstance(x, ast.Attribute) and isinstance(x.ctx, ast.Store)}


def members(name, kind):
    """Yields a line for each public member of a class, and for each argument of its methods."""
    if kind is treadle.Signal:  # only the engine makes one, or looks inside it
        yield from (
            f"{name}.{way}" for way in ("__len__", "__getitem__", "__iter__") if way in vars(kind)
        )
        held = {*assigned_attributes(Node), *vars(Node)}
        yield from (f"node.{each}" for each in {"name", "shaker_output"} & held)
        return
    if not issubclass(kind, Exception) and Protocol not in kind.__bases__:
        yield from arguments(name, kind.__init__)
    if dataclasses.is_dataclass(kind):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(kind))
    # What nodes share is the engine's own contract with them.
    own = [
        base for base in kind.__mro__ if base.__module__.startswith("treadle") and base is not Node
    ]
    for attribute in ATTRIBUTES.get(name, ()):
        if any(attribute in assigned_attributes(base) for base in own):
            yield f"{name}.{attribute}"
    for member, value in ((key, value) for base in own for key, value in vars(base).items()):
        internal = member.startswith("_") or (issubclass(kind, Node) and hasattr(Node, member))
        if internal or member.isupper() or isinstance(value, Control | Vector):
            continue
        yield f"{name}.{member}"
        if callable(found := getattr(kind, member, None)) and not inspect.isclass(found):
            yield from arguments(f"{name}.{member}", found)


def importable():
    """Yields each public module with its public names, the manual's imports from `studio`
    included."""
    manual = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/**/*.md"))
    taught = re.findall(r"from (treadle\.studio\S+) import (.+)", manual)
    yield from ((module, names.split(", ")) for module, names in taught)
    yield from ((module.__name__, module.__all__) for module in (treadle, treadle.plugins, offers))


def python_names():
    """Yields a line for each public Python name, and for its members or arguments."""
    for module, names in importable():
        for name in names:
            item, path = getattr(importlib.import_module(module), name), f"{module}.{name}"
            yield path
            if module == offers.__name__:
                continue
            yield from members(path, item) if inspect.isclass(item) else arguments(path, item)


def controls():
    """Yields a line for each control and vector of every plugin, with its range, choices or
    parts."""
    for plugin in plugin_classes():
        for name, control in plugin.controls.items():
            owner = f"control {plugin.__name__}.{name}"
            if isinstance(control, Choice):
                yield from (f"{owner} {index} {each}" for index, each in enumerate(control.names))
            else:
                yield f"{owner} {control.minimum:g} to {control.maximum:g}"
        for name, vector in plugin.vectors.items():
            yield f"vector {plugin.__name__}.{name} {' '.join(vector.parts)}"


def patches():
    """Yields a line for each setting and named node of the built-in patches.

    A node's name is the first part of its OSC addresses.
    """
    for name in built_in_names():
        script = built_in(name)
        yield from (f"patch {name} setting {setting}" for setting in script.settings)
        for mics in () if name in NEEDED_SETTINGS else (0, 4):
            named = [node for node in script.graph(mics, True, {}).nodes if node.name]
            yield from (f"patch {name} node {node.name} {type(node).__name__}" for node in named)


def wiring():
    """Yields the fixed OSC addresses and JACK ports that other programs connect to.

    The rest of the OSC addresses are those of controls.
    """
    yield f"osc in {osc.MIDI_ADDRESS}"
    meters = (osc_output.HEADPHONES_METER, osc_output.SHAKER_METER, osc_output.MICS_METER)
    yield from (f"osc out {each}" for each in (*osc_output.EVENT_ADDRESSES.values(), *meters))
    mics = (connections.MIC_PORT.format(number + 1) for number in range(FLOOR_MICS))
    for port in (*mics, client.MIDI_PORT, *connections.OUTPUT_PORTS):
        yield f"jack {client.CLIENT_NAME}:{port}"


def flags(command, words):
    """Yields a line for a command and for each of its flags and arguments, and then does the same
    for its subcommands."""
    yield words
    for place, parameter in enumerate(command.params):
        names = [*parameter.opts, *parameter.secondary_opts]
        yield from (f"{words} {name if name[0] == '-' else f'argument {place}'}" for name in names)
    for name, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{words} {name}")


def plugin_abi():
    """Yields a line for each constant and struct field of the public C header."""
    header = re.sub(
        r"/\*.*?\*/", "", (Path(treadle.include_dir()) / "treadle_plugin.h").read_text(), flags=re.S
    )
    for name in re.findall(r"(TREADLE_(?!ABI)\w+) = ", header):
        yield f"abi {name} {getattr(lib, name)}"
    for struct in re.findall(r"typedef struct (\w+)", header):
        for name, field in ffi.typeof(struct).fields:
            yield f"abi {struct}.{name} at {field.offset} size {ffi.sizeof(field.type)}"


def current():
    """Returns the lines of the whole public interface as it is now."""
    parts = (python_names(), controls(), patches(), wiring(), plugin_abi())
    lines = [*flags(typer.main.get_command(app), "treadle"), *(x for part in parts for x in part)]
    return {line.strip() for line in lines}


if __name__ == "__main__":
    pinned = PINNED.read_text("utf-8").splitlines() if PINNED.exists() else []
    PINNED.write_text("\n".join(sorted({*pinned, *current()})) + "\n", "utf-8")
