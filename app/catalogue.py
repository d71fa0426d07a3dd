"""Describes the plugins and patches from their declarations, for listings and the panel."""

import inspect
from collections.abc import Callable, Collection
from typing import Any

import treadle.plugins
from treadle.engine.errors import TreadleError, unknown_name
from treadle.engine.graph.buses import Headphones, Shaker
from treadle.engine.graph.midi_input import Keys
from treadle.engine.graph.node import Node
from treadle.engine.graph.parameter import Choice, Control, Parameter
from treadle.engine.loading.entry_points import PATCHES, PLUGINS, installed, load_entry, packages_of
from treadle.engine.user_plugins.declaration import UserNode
from treadle.patches import built_in, built_in_names


def plugin_classes() -> list[type[Node]]:
    """Returns the node classes of all built-in plugins, including Keys, Headphones and Shaker."""
    exported = [getattr(treadle.plugins, name) for name in treadle.plugins.__all__]
    return [*(item for item in exported if issubclass(item, Node)), Keys, Headphones, Shaker]


def find_plugin(name: str) -> type[Node]:
    """Returns the built-in or installed plugin of this name, ignoring case, or raises."""
    for plugin in plugin_classes():
        if name.lower() in (plugin.__name__.lower(), plugin.plugin_name()):
            return plugin
    offered = installed(PLUGINS)
    for key, entries in offered.items():
        if name.lower().replace("_", "") == key.lower().replace("_", ""):
            found: type[Node] = load_entry(entries)
            return found
    known = [*(plugin.__name__ for plugin in plugin_classes()), *offered]
    raise unknown_name("plugin", name, known)


def usage(plugin: type[Node]) -> str:
    """Returns the Python call that adds this plugin to a patch, with its arguments, as text."""
    if plugin is Keys:
        return "patch.keys()"
    if plugin in (Headphones, Shaker):
        return f"patch.{plugin.plugin_name()}(source)"
    if issubclass(plugin, UserNode):
        return f"{plugin.__name__}{inspect.signature(plugin)}"
    signature = inspect.signature(plugin.__init__)
    bare = [item.replace(annotation=item.empty) for item in signature.parameters.values()][1:]
    return f"{plugin.__name__}{inspect.Signature(bare)}"


def describe_control(control: Control) -> dict[str, Any]:
    """Returns the name, default, range and description of a parameter or trigger, for JSON."""
    choices = list(control.names) if isinstance(control, Choice) else None
    return {
        "name": control.name,
        "kind": "parameter" if isinstance(control, Parameter) else "trigger",
        "default": choices[int(control.default)] if choices else control.default,
        "choices": choices,
        "minimum": control.minimum,
        "maximum": control.maximum,
        "smoothing_s": control.smoothing_s,
        "description": control.description,
    }


def describe_plugin(plugin: type[Node]) -> dict[str, Any]:
    """Returns a plugin's name, usage, description, controls and vectors, for JSON."""
    return {
        "name": plugin.__name__,
        "usage": usage(plugin),
        "description": inspect.getdoc(plugin) or "",
        "parameters": [describe_control(control) for control in plugin.controls.values()],
        "vectors": [
            {"name": name, "parts": list(vector.parts), "description": vector.description}
            for name, vector in plugin.vectors.items()
        ],
    }


def describe_patch(name: str) -> dict[str, Any]:
    """Returns the description and the settings of a built-in or installed patch, for JSON."""
    script = built_in(name)
    return {
        "name": script.name,
        "description": script.description,
        "settings": {
            name: None if setting.required else setting.default
            for name, setting in script.settings.items()
        },
        "required": [name for name, setting in script.settings.items() if setting.required],
    }


# The descriptions, and messages about what was left out.
Listing = tuple[list[dict[str, Any]], list[str]]


def _describe_installed(
    group: str, taken: Collection[str], describe: Callable[[str], dict[str, Any]]
) -> Listing:
    """Describes what other packages add to an entry-point group, except for the names in `taken`.

    Also returns a message for each entry that is hidden by one of those names or fails to load.
    """
    described, messages = [], []
    for name, entries in installed(group).items():
        package = packages_of(entries)
        if name in taken:
            messages.append(f"{name!r} of {package} is hidden by the built-in of that name.")
            continue
        try:
            described.append({**describe(name), "name": name, "package": package})
        except TreadleError as error:
            messages.append(str(error))
    return described, messages


def describe_plugins() -> Listing:
    """Returns a description of every plugin that loads, and a message for each that does not."""
    added, messages = _describe_installed(
        PLUGINS, dir(treadle.plugins), lambda name: describe_plugin(getattr(treadle.plugins, name))
    )
    return [*map(describe_plugin, plugin_classes()), *added], messages


def describe_patches() -> Listing:
    """Returns a description of every patch that loads, and a message for each that does not."""
    added, messages = _describe_installed(PATCHES, built_in_names(), describe_patch)
    return [*map(describe_patch, built_in_names()), *added], messages
