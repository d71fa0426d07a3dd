"""Implements `treadle lv2`, which lists and describes the installed LV2 plugins."""

from typing import Annotated, Any

import typer

from treadle.catalogue import describe_control
from treadle.cli.shared.options import JsonOption
from treadle.cli.shared.terminal import print_json, print_table
from treadle.plugins.hosting.lv2.catalogue import Description, describe, installed
from treadle.plugins.hosting.lv2.controls import parameters_of
from treadle.plugins.hosting.lv2.instances import unmet_needs


def summary(plugin: Description) -> dict[str, Any]:
    """Returns an LV2 plugin's name, URI, audio ports and unsupported requirements, for JSON."""
    return {
        "name": plugin.name,
        "uri": plugin.uri,
        "inputs": [port.symbol for port in plugin.ports_of("audio", is_input=True)],
        "outputs": [port.symbol for port in plugin.ports_of("audio", is_input=False)],
        "takes_notes": plugin.takes_midi,
        "unmet_needs": unmet_needs(plugin),
    }


def list_all(as_json: bool) -> None:
    """Prints every installed LV2 plugin, as a table or as JSON."""
    plugins = sorted((summary(describe(uri)) for uri in installed()), key=lambda p: p["name"])
    if as_json:
        print_json({"plugins": plugins})
    elif plugins:
        rows = [
            [p["name"], len(p["inputs"]), len(p["outputs"]), "yes" * p["takes_notes"], p["uri"]]
            for p in plugins
        ]
        print_table(["Plugin", "Inputs", "Outputs", "Notes", "URI"], rows)
    else:
        print("No LV2 plugin was found. Install some, or set LV2_PATH to their folders.")


def lv2(
    name: Annotated[
        str | None, typer.Argument(help="The name or URI of a plugin to describe.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """List the installed LV2 plugins, or describe one and its parameters."""
    if name is None:
        list_all(as_json)
        return
    plugin = describe(name)
    facts = summary(plugin)
    parameters = [describe_control(each) for each in parameters_of(plugin).values()]
    if as_json:
        print_json({**facts, "parameters": parameters})
        return
    print(f"{plugin.name}\n{plugin.uri}\n")
    print("Inputs:", ", ".join(facts["inputs"] + ["notes"] * plugin.takes_midi) or "none")
    print("Outputs:", ", ".join(facts["outputs"]) or "none")
    for need in facts["unmet_needs"]:
        print(f"It cannot be loaded: it needs {need}.")
    rows = [
        [
            row["name"],
            row["default"] if row["choices"] else f"{row['default']:g}",
            ", ".join(row["choices"] or ()) or f"{row['minimum']:g} to {row['maximum']:g}",
            row["description"],
        ]
        for row in parameters
    ]
    if rows:
        print()
        print_table(["Parameter", "Default", "Range", "Meaning"], rows)
