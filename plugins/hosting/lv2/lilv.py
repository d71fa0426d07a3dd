"""Loads liblilv at run time, and wraps its view of the installed LV2 plugins."""

import ctypes.util
import functools
import os
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from treadle.engine.errors import TreadleError
from treadle.engine.native import ffi

CORE = "http://lv2plug.in/ns/lv2core#"
EXT = "http://lv2plug.in/ns/ext/"
LIBRARY_NAMES = ("liblilv-0.so.0", "liblilv-0.0.dylib", "/opt/homebrew/lib/liblilv-0.0.dylib")
DECLARATIONS = """
typedef struct { void *descriptor, *handle; } LilvInstance;
void *lilv_world_new(void);
void lilv_world_set_option(void *world, const char *uri, void *value);
void lilv_world_load_all(void *world);
void *lilv_world_get_all_plugins(void *world);
void *lilv_new_uri(void *world, const char *uri);
void *lilv_new_string(void *world, const char *text);
const char *lilv_node_as_string(void *node);
void lilv_node_free(void *node);
void lilv_nodes_free(void *nodes);
void lilv_scale_points_free(void *points);
void *lilv_scale_point_get_label(void *point);
void *lilv_scale_point_get_value(void *point);
void *lilv_plugin_get_uri(void *plugin);
void *lilv_plugin_get_name(void *plugin);
void *lilv_plugin_get_library_uri(void *plugin);
void *lilv_plugin_get_required_features(void *plugin);
void *lilv_plugin_get_value(void *plugin, void *predicate);
uint32_t lilv_plugin_get_num_ports(void *plugin);
void *lilv_plugin_get_port_by_index(void *plugin, uint32_t index);
void *lilv_port_get_symbol(void *plugin, void *port);
void *lilv_port_get_name(void *plugin, void *port);
void *lilv_port_get_value(void *plugin, void *port, void *predicate);
void *lilv_port_get_scale_points(void *plugin, void *port);
bool lilv_port_is_a(void *plugin, void *port, void *kind);
LilvInstance *lilv_plugin_instantiate(void *plugin, double rate, void *features);
void lilv_instance_free(LilvInstance *instance);
void *lilv_state_new_from_world(void *world, void *map, void *subject);
void lilv_state_restore(void *state, LilvInstance *instance, void *set_value, void *user_data,
                        uint32_t flags, void *features);
void lilv_state_free(void *state);
""" + "".join(
    f"void *lilv_{kind}_begin(void *all); void *lilv_{kind}_next(void *all, void *at);"
    f"void *lilv_{kind}_get(void *all, void *at); bool lilv_{kind}_is_end(void *all, void *at);"
    for kind in ("plugins", "nodes", "scale_points")
)

# lilv is not safe across threads. Re-entrant, because the garbage collector may free an instance.
lilv_lock = threading.RLock()


@functools.cache
def load_lilv() -> Any:
    """Opens the lilv library, or raises an error that says how to install it."""
    from cffi import FFI

    binding = FFI()
    binding.cdef(DECLARATIONS)
    for name in LIBRARY_NAMES:
        with suppress(OSError):
            return binding.dlopen(name)
    if found := ctypes.util.find_library("lilv-0"):
        return binding.dlopen(found)
    raise TreadleError(
        "LV2 plugins need the lilv library: `sudo apt install liblilv-0-0` on Debian and Ubuntu, "
        "`sudo dnf install lilv-libs` on Fedora, or `brew install lilv` on macOS."
    )


class World:
    """Holds lilv's database of the plugins on a search path.

    Use it under `lilv_lock`. It lasts as long as the process, and runs no plugin's code.
    """

    def __init__(self, search_path: str | None) -> None:
        self.lilv = lilv = load_lilv()
        self.pointer = lilv.lilv_world_new()
        self._uris: dict[str, Any] = {}
        if search_path is not None:  # lilv crashes on a relative folder
            parts = [os.path.expandvars(part) for part in search_path.split(os.pathsep) if part]
            folders = os.pathsep.join(str(Path(part).expanduser().absolute()) for part in parts)
            value = lilv.lilv_new_string(self.pointer, os.fsencode(folders))
            lilv.lilv_world_set_option(self.pointer, b"http://drobilla.net/ns/lilv#lv2-path", value)
            lilv.lilv_node_free(value)
        lilv.lilv_world_load_all(self.pointer)
        self.plugins = {
            self.text(lilv.lilv_plugin_get_uri(plugin)): plugin
            for plugin in self.each("plugins", lilv.lilv_world_get_all_plugins(self.pointer))
        }

    def uri(self, uri: str) -> Any:
        """Returns lilv's node for a URI, which is made once and kept."""
        if uri not in self._uris:
            self._uris[uri] = self.lilv.lilv_new_uri(self.pointer, uri.encode())
        return self._uris[uri]

    def each(self, kind: str, collection: Any) -> Iterator[Any]:
        """Yields the items of a lilv collection of "plugins", "nodes" or "scale_points"."""
        if not collection:
            return
        begin, is_end, get, advance = (
            getattr(self.lilv, f"lilv_{kind}_{verb}") for verb in ("begin", "is_end", "get", "next")
        )
        position = begin(collection)
        while not is_end(collection, position):
            yield get(collection, position)
            position = advance(collection, position)

    def text(self, node: Any) -> str:
        """Returns a lilv node as a string, which is empty for NULL."""
        found: bytes = ffi.string(self.lilv.lilv_node_as_string(node)) if node else b""
        return found.decode(errors="replace")

    def take_text(self, node: Any) -> str:
        """Returns a lilv node as a string, and frees the node."""
        text = self.text(node)
        self.lilv.lilv_node_free(node)
        return text

    def take_texts(self, nodes: Any) -> list[str]:
        """Returns a collection of lilv nodes as strings, and frees the collection."""
        texts = [self.text(node) for node in self.each("nodes", nodes)]
        self.lilv.lilv_nodes_free(nodes)
        return texts


_world_of = functools.cache(World)


def current_world() -> World:
    """Returns the World for the present LV2_PATH, and loads it the first time."""
    with lilv_lock:
        return _world_of(os.environ.get("LV2_PATH"))
