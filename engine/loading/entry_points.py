"""Finds the plugins and patches that installed packages offer, when one is first asked for."""

from typing import TYPE_CHECKING, Any

from treadle.engine.errors import TreadleError
from treadle.engine.graph.node import Node

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

PLUGINS, PATCHES = "treadle.plugins", "treadle.patches"


def installed(group: str) -> dict[str, list["EntryPoint"]]:
    """Returns a group's entry points by name, with one for each package that claims the name."""
    from importlib.metadata import entry_points

    found: dict[str, list[EntryPoint]] = {}
    for entry in sorted(entry_points(group=group), key=lambda entry: entry.name):
        found.setdefault(entry.name, []).append(entry)
    return found


def packages_of(entries: list["EntryPoint"]) -> str:
    return " and ".join(sorted(str(entry.dist.name) for entry in entries if entry.dist))


def load_entry(entries: list["EntryPoint"]) -> Any:
    """Imports an entry point, and returns its Node class or `build` function."""
    entry, is_plugin = entries[0], entries[0].group == PLUGINS
    title = f"the {'plugin' if is_plugin else 'patch'} {entry.name!r} of {packages_of(entries)}"
    if len(entries) > 1:
        raise TreadleError(f"{title} is offered more than once: uninstall all but one package.")
    try:
        loaded = entry.load()
    except (Exception, SystemExit) as error:
        raise TreadleError(
            f"{title} does not load, so upgrade or uninstall that package. "
            f"{type(error).__name__}: {error}"
        ) from error
    if not (
        isinstance(loaded, type) and issubclass(loaded, Node) if is_plugin else callable(loaded)
    ):
        wanted = "class made by @plugin or @c_plugin" if is_plugin else "build function"
        raise TreadleError(f"{title} must name a {wanted}, and {entry.value} is not one.")
    return loaded


def installed_plugin(name: str) -> Any:
    """Returns the plugin class that an installed package offers under this name."""
    if name.startswith("_") or name not in (offered := installed(PLUGINS)):
        raise AttributeError(f"no plugin is named {name!r}: `treadle plugins` lists them.")
    return load_entry(offered[name])
