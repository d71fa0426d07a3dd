"""Descriptions of the plugins and patches, derived from their declarations."""

import inspect
from typing import Any

import treadle.plugins
from treadle.engine.buses import Headphones, Shaker
from treadle.engine.errors import unknown_name
from treadle.engine.keys import Keys
from treadle.engine.node import Node
from treadle.engine.parameter import Choice, Parameter
from treadle.patches import built_in, built_in_names


def plugin_classes() -> list[type[Node]]:
    exported = [getattr(treadle.plugins, name) for name in treadle.plugins.__all__]
    return [*(item for item in exported if issubclass(item, Node)), Keys, Headphones, Shaker]


def find_plugin(name: str) -> type[Node]:
    for plugin in plugin_classes():
        if name.lower() in (plugin.__name__.lower(), plugin.plugin_name()):
            return plugin
    raise unknown_name("plugin", name, (plugin.__name__ for plugin in plugin_classes()))


def usage(plugin: type[Node]) -> str:
    if plugin is Keys:
        return "patch.keys()"
    if plugin in (Headphones, Shaker):
        return f"patch.{plugin.plugin_name()}(source)"
    signature = inspect.signature(plugin.__init__)
    bare = [item.replace(annotation=item.empty) for item in signature.parameters.values()][1:]
    return f"{plugin.__name__}{inspect.Signature(bare)}"


def describe_plugin(plugin: type[Node]) -> dict[str, Any]:
    return {
        "name": plugin.__name__,
        "usage": usage(plugin),
        "description": inspect.getdoc(plugin) or "",
        "parameters": [
            {
                "name": name,
                "kind": "parameter" if isinstance(control, Parameter) else "trigger",
                "default": control.names[int(control.default)]
                if isinstance(control, Choice)
                else control.default,
                "choices": list(control.names) if isinstance(control, Choice) else None,
                "minimum": control.minimum,
                "maximum": control.maximum,
                "smoothing_s": control.smoothing_s,
                "description": control.description,
            }
            for name, control in plugin.controls.items()
        ],
    }


def describe_patches() -> list[dict[str, Any]]:
    return [
        {
            "name": script.name,
            "description": script.description,
            "settings": {
                name: None if setting.required else setting.default
                for name, setting in script.settings.items()
            },
        }
        for script in map(built_in, built_in_names())
    ]
