"""Implements `treadle devices`, `patches` and `plugins`, which list what is available."""

import dataclasses
from typing import Annotated, Any

import typer

from treadle.catalogue import describe_patches, describe_plugin, describe_plugins, find_plugin
from treadle.cli.shared.options import JsonOption
from treadle.cli.shared.terminal import print_json, print_table
from treadle.engine.backends.base import Device
from treadle.engine.backends.jack.client import jack_devices
from treadle.engine.backends.midi.ports import midi_port_names
from treadle.engine.backends.portaudio import portaudio_devices
from treadle.engine.errors import DeviceError


def devices(as_json: JsonOption = False) -> None:
    """List the sound devices and the MIDI ports."""
    found: list[Device] = []
    messages = []
    for backend, list_devices in (("JACK", jack_devices), ("PortAudio", portaudio_devices)):
        try:
            found += list_devices()
        except DeviceError as error:
            messages.append(f"{backend}: {error}")
    ports = midi_port_names()
    if as_json:
        print_json(
            {
                "devices": [dataclasses.asdict(d) for d in found],
                "midi_ports": ports,
                "messages": messages,
            }
        )
        return
    rows = [
        [
            d.backend,
            "" if d.index is None else d.index,
            d.name,
            d.inputs,
            d.outputs,
            d.rate_hz,
            "yes" * d.default,
        ]
        for d in found
    ]
    if rows:
        print_table(["Backend", "Number", "Name", "Inputs", "Outputs", "Hz", "Default"], rows)
    else:
        print("No sound device was found. `treadle doctor` says more.")
    print(f"MIDI ports: {'; '.join(ports) or 'none'}")
    for message in messages:
        print(message)


def format_default(default: object) -> str:
    """Formats a default value as it would be typed after --set."""
    if isinstance(default, float):
        return f"{default:g}"
    return str(default).lower() if default is None or isinstance(default, bool) else str(default)


def title_of(item: dict[str, Any]) -> str:
    """Returns a listed plugin's or patch's name, with its package if it is not built in."""
    return f"{item['name']} ({item['package']})" if "package" in item else str(item["name"])


def patches(as_json: JsonOption = False) -> None:
    """List the patches and their settings."""
    described, messages = describe_patches()
    if as_json:
        print_json({"patches": described, "messages": messages})
        return
    rows = [
        [
            title_of(patch),
            "\n".join(
                f"{name} (required)"
                if name in patch["required"]
                else f"{name}={format_default(default)}"
                for name, default in patch["settings"].items()
            ),
            " ".join(patch["description"].split()),
        ]
        for patch in described
    ]
    print_table(["Patch", "Settings", "What it does"], rows)
    for message in messages:
        print(message)


def control_rows(plugin: dict[str, Any]) -> list[list[str]]:
    """Returns a row of name, default, range and meaning for each control and vector of a plugin."""
    rows = [
        [
            item["name"],
            format_default(item["default"]) if item["kind"] == "parameter" else item["kind"],
            ", ".join(item["choices"] or ()) or f"{item['minimum']:g} to {item['maximum']:g}",
            item["description"],
        ]
        for item in plugin["parameters"]
    ]
    rows += [
        [v["name"], "vector", " ".join(v["parts"]), v["description"]] for v in plugin["vectors"]
    ]
    return rows


def plugins(
    name: Annotated[str | None, typer.Argument(help="A plugin to describe in full.")] = None,
    as_json: JsonOption = False,
) -> None:
    """List the plugins, or describe one and its parameters."""
    if name is None:
        described, messages = describe_plugins()
        if as_json:
            print_json({"plugins": described, "messages": messages})
        else:
            rows = [[title_of(item), item["description"].partition("\n")[0]] for item in described]
            print_table(["Plugin", "What it does"], rows)
            for message in messages:
                print(message)
        return
    plugin = describe_plugin(find_plugin(name))
    if as_json:
        print_json(plugin)
        return
    print(f"{plugin['usage']}\n\n{plugin['description']}")
    if rows := control_rows(plugin):
        print()
        print_table(["Parameter", "Default", "Range", "Meaning"], rows)
