"""Makes instances of an LV2 plugin, with every port connected, for the kernel to run."""

import math
from typing import Any

from treadle.engine.errors import TreadleError
from treadle.engine.native import Memory, ffi, lib
from treadle.plugins.hosting.lv2.catalogue import Description, Port
from treadle.plugins.hosting.lv2.controls import c_control
from treadle.plugins.hosting.lv2.lilv import EXT, current_world, lilv_lock

MAX_FRAMES: int = lib.TREADLE_SLICE_FRAMES
SEQUENCE_BYTES = 1 << 16


def new_services(memory: Memory, rate_hz: float, prints_log: bool) -> tuple[Any, Any]:
    """Allocates the state behind the LV2 host features for one plugin instance.

    It returns that state, and the feature array to instantiate the plugin with.
    """
    services = memory.zeros(lib.treadle_lv2_services_bytes(), "treadle_lv2_services *")
    features = lib.treadle_lv2_setup(services, rate_hz, MAX_FRAMES, SEQUENCE_BYTES, prints_log)
    return services, features


def unmet_needs(plugin: Description) -> list[str]:
    """Returns a phrase for each feature or port type that a plugin needs and Treadle lacks."""
    memory, offered = Memory(), set[str]()
    _, features = new_services(memory, 1, False)
    while feature := features[len(offered)]:
        offered.add(ffi.string(feature.uri).decode())
    return [f"the feature {uri}" for uri in plugin.required_features if uri not in offered] + [
        f"a port of an unknown type ({port.symbol})"
        for port in plugin.ports
        if port.kind == "unknown" and "connectionOptional" not in port.traits
    ]


class InstanceGroup:
    """Owns `count` instances of one LV2 plugin, which run side by side on their own channels.

    The kernel's `prepare` activates them. Close the group only once the audio thread has stopped
    using it.
    """

    def __init__(
        self, plugin: Description, count: int, rate_hz: float, *, live: bool, prints_log: bool
    ) -> None:
        self._plugin, self._rate_hz, self._prints_log = plugin, rate_hz, prints_log
        self._world, self._memory = current_world(), Memory()
        self._loaded: list[tuple[Any, Any, Memory]] = []
        self._latency_port = ffi.NULL
        self._control_ports = plugin.ports_of("control", is_input=True)
        controls = [c_control(port, rate_hz, self._memory) for port in self._control_ports]
        self.pointer = self._memory.new(
            "treadle_lv2_group *",
            {
                "instances": self._memory.new("treadle_lv2_instance[]", count),
                "controls": self._memory.new("treadle_lv2_control[]", controls),
                "instance_count": count,
                "control_count": len(controls),
                "input_count": len(plugin.ports_of("audio", is_input=True)),
                "output_count": len(plugin.ports_of("audio", is_input=False)),
                "atom_port_count": sum(port.kind == "atom" for port in plugin.ports),
                "live": live,
            },
        )
        self._load()

    def latency_frames(self) -> int:
        """Returns the latency that the plugin reported in its latest run, or 0."""
        frames = float(self._latency_port[0]) if self._latency_port else 0.0
        return max(round(frames), 0) if math.isfinite(frames) else 0

    def work(self) -> None:
        """Does the jobs that the instances have scheduled for their LV2 worker."""
        for _, instance, _ in self._loaded:
            lib.treadle_lv2_work(instance)

    def restart(self) -> None:
        """Replaces the plugin instances with new ones, and starts them.

        Call it only while the kernel has halted the group, so that the audio thread is not running
        it.
        """
        self.close()
        self._load()
        lib.treadle_lv2_start(self.pointer)

    def close(self) -> None:
        """Deactivates and frees every instance."""
        self._latency_port = ffi.NULL
        while self._loaded:
            loaded, instance, _memory = self._loaded.pop()
            if instance.active and instance.descriptor.deactivate:
                instance.descriptor.deactivate(instance.handle)
            instance.active = False
            with lilv_lock:
                self._world.lilv.lilv_instance_free(loaded)

    def _load(self) -> None:
        """Makes every instance, or none if one fails."""
        try:
            for index in range(self.pointer.instance_count):
                with lilv_lock:
                    self._instantiate(self.pointer.instances + index)
        except BaseException:
            self.close()
            raise

    def _instantiate(self, instance: Any) -> None:
        """Makes one instance, connects its ports and restores its default state."""
        world, lilv, memory = self._world, self._world.lilv, Memory()
        services, features = new_services(memory, self._rate_hz, self._prints_log)
        plugin = world.plugins[self._plugin.uri]
        loaded = lilv.lilv_plugin_instantiate(plugin, self._rate_hz, features)
        if not loaded:
            raise TreadleError(f"it could not be instantiated at {self._rate_hz:g} Hz")
        self._loaded.append((loaded, instance, memory))
        instance.descriptor, instance.handle = loaded.descriptor, loaded.handle
        instance.services = services
        instance.sequence_type, instance.chunk_type, instance.midi_type = (
            lib.treadle_lv2_urid(services, (EXT + name).encode())
            for name in ("atom#Sequence", "atom#Chunk", "midi#MidiEvent")
        )
        self._connect(instance, memory)
        lib.treadle_lv2_find_worker(instance)
        if self._plugin.has_default_state:
            subject, urid_map = world.uri(self._plugin.uri), features[0].data
            if state := lilv.lilv_state_new_from_world(world.pointer, urid_map, subject):
                lilv.lilv_state_restore(state, loaded, ffi.NULL, ffi.NULL, 0, features)
                lilv.lilv_state_free(state)
        lib.treadle_lv2_work(instance)

    def _connect(self, instance: Any, memory: Memory) -> None:
        """Connects a buffer to each port of an instance, and lists them for the kernel."""
        plugin = self._plugin
        buffers = {port: self._buffer(port, memory) for port in plugin.ports}
        for port, buffer in buffers.items():
            instance.descriptor.connect_port(instance.handle, port.index, buffer)
        for port in plugin.ports_of("control", is_input=False):
            if port.traits & {"reportsLatency", "latency"} or port.symbol == "latency":
                self._latency_port = buffers[port]
        instance.inputs, instance.outputs = (
            memory.new("float *[]", [buffers[p] for p in plugin.ports_of("audio", is_input=side)])
            for side in (True, False)
        )
        atom_ports = [
            (buffer, max(port.min_bytes, SEQUENCE_BYTES), port.is_input, port.takes_midi)
            for port, buffer in buffers.items()
            if port.kind == "atom"
        ]
        instance.atom_ports = memory.new("treadle_lv2_atom_port[]", atom_ports)

    def _buffer(self, port: Port, memory: Memory) -> Any:
        """Returns the memory to connect to a port, or NULL if its kind is unknown."""
        if port.kind == "unknown":
            return ffi.NULL
        if port.kind == "atom":
            return memory.zeros(max(port.min_bytes, SEQUENCE_BYTES))
        if port.kind == "control" and port.is_input:
            return ffi.addressof(self.pointer.controls + self._control_ports.index(port), "value")
        samples = memory.zeros(4 * MAX_FRAMES, "float *")
        if port.kind == "cv" and port.is_input:
            samples[0:MAX_FRAMES] = [port.default or 0.0] * MAX_FRAMES
        return samples
