"""Lays a graph out in C memory, ready for the audio thread."""

import dataclasses
import hashlib
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from treadle.engine.errors import TreadleError
from treadle.engine.files.limits import GB
from treadle.engine.graph.graph import Graph
from treadle.engine.graph.midi_input import Keys
from treadle.engine.graph.midi_mappings import mapping_table
from treadle.engine.graph.node import Context, Kernel, Node, node_of
from treadle.engine.graph.parameter import Parameter, Trigger
from treadle.engine.graph.patch import Mics
from treadle.engine.graph.signal import Channel, Signal
from treadle.engine.native import SIMD_PATHS, Memory, Samples, chosen_simd, ffi, lib
from treadle.engine.runtime.addresses import Addresses
from treadle.engine.runtime.carry_over import Start
from treadle.engine.runtime.graph_log import GraphLog
from treadle.engine.runtime.parameter_values import ParameterValues

SLICE_FRAMES: int = lib.TREADLE_SLICE_FRAMES
SLICE_BYTES = 4 * SLICE_FRAMES
STATE_ALIGNMENT: int = lib.TREADLE_STATE_ALIGNMENT
TRACE_PEAKS: int = lib.TREADLE_TRACE_PEAKS
# Watching a patch of thousands of nodes must not add to its load.
MAX_TRACES = 64
MAX_STATE_BYTES = 8 * GB


def node_seed(seed: int, name: str) -> int:
    """Returns a node's own seed. It comes from the name, so adding a node changes no other's."""
    return int.from_bytes(hashlib.blake2b(f"{seed}/{name}".encode(), digest_size=8).digest())


def kernel_order(node: Node, c_names: Any, kind: type[Parameter | Trigger]) -> list[str]:
    """Returns the names of a node's parameters or triggers, in the order its C kernel lists them.

    Raises unless they are the same names that the node's class declares.
    """
    listed = ffi.string(c_names).decode().lower().replace(",", " ").split() if c_names else []
    declared = [name for name, control in node.controls.items() if isinstance(control, kind)]
    if sorted(listed) != sorted(declared):
        raise TreadleError(
            f"{type(node).__name__} declares the {kind.__name__.lower()}s {declared}, "
            f"but its kernel reads {listed}."
        )
    return listed


class CompiledGraph:
    """A CompiledGraph is a graph in C memory, with every node's kernel, state and buffers, for one
    sample rate.

    Everything that `pointer` leads to lives as long as this object.
    """

    def __init__(
        self,
        graph: Graph,
        engine: Any,
        context: Context,
        addresses: Addresses,
        starts: Mapping[str, Start],
    ) -> None:
        """Builds the graph's C structures. Each node gets `context` with its own name and seed."""
        self.graph, self.log = graph, GraphLog(context.log)
        self._memory = memory = Memory()
        self._engine = engine
        self._context = dataclasses.replace(context, memory=memory, log=self.log.log_once)
        self._kernels: dict[Node, Kernel] = {}
        self._simd = SIMD_PATHS.index(chosen_simd())
        self.addresses, self._choice_ids = addresses.add(graph), addresses.choice_ids
        self._address_table = memory.new("treadle_address[]", len(addresses))
        self.values, self._starts = ParameterValues(graph, engine), starts
        c_nodes = memory.new("treadle_node[]", len(graph.nodes))
        self.nodes = {node: c_nodes + index for index, node in enumerate(graph.nodes)}
        self._outputs: dict[Node, list[Any]] = {}
        self._followed: dict[str, Any] = {}
        # By the node's name. The audio thread writes them while the engine is watched.
        self.traces: dict[str, Samples] = {}
        try:
            self._lay_out_nodes()
        except BaseException:
            self.close()
            raise
        keys = [c_node for node, c_node in self.nodes.items() if isinstance(node, Keys)]
        self.pointer = memory.new(
            "treadle_graph *",
            {
                "rate_hz": context.rate_hz,
                "nodes": c_nodes,
                "node_count": len(graph.nodes),
                "simd": self._simd,
                "addresses": self._address_table,
                "address_count": len(addresses),
                "headphones": self.nodes[graph.patch.headphones],
                "shaker": self.nodes[graph.patch.shaker],
                "keys": keys[0] if keys else ffi.NULL,
                "mappings": self.mapping_table(memory),
            },
        )
        self.upkeeps = [kernel.upkeep for kernel in self._kernels.values() if kernel.upkeep]
        self.latency_frames = self._latency_frames()

    def set_starts(self, starts: Mapping[str, Start], old_addresses: Mapping[str, int]) -> None:
        """Gives the parameters their final starting values, just before the graph is sent."""
        carries = []
        for name, state in self.values.states.items():
            number, user_number, carry = starts.get(name, self._starts[name])
            state.value, state.target, state.user_value = number, number, user_number
            if number != self._starts[name].number:  # its kernel was prepared with another
                state.start, state.ramp_frames = number, 1
            if carry:
                addresses = old_addresses[carry.old_name], self.addresses[name]
                carries.append((*addresses, carry.only_since, carry.asked, carry.user_value))
        self.pointer.carries = self._memory.new("treadle_carry[]", carries)
        self.pointer.carry_count, self._starts = len(carries), {}

    def mapping_table(self, memory: Memory) -> Any:
        """Lays the graph's MIDI mappings out in `memory`, and returns a pointer to them."""
        mappings = [(m, self.graph.controls[m.name][1]) for m in self.graph.mappings]
        return mapping_table(mappings, self.addresses, memory)

    def followed_values(self) -> dict[str, float]:
        """Returns the present value of each parameter that follows a signal."""
        return {name: values[0] for name, values in self._followed.items()}

    def close(self) -> None:
        """Closes the kernels and ends their helper processes, once the audio thread is done."""
        kernels, self._kernels, self.upkeeps = self._kernels, {}, []
        for kernel in kernels.values():
            if kernel.close:
                kernel.close()

    def _latency_frames(self) -> int:
        latest: dict[Node, int] = {}
        for node, kernel in self._kernels.items():
            before = max((latest.get(source, 0) for source in node.upstream()), default=0)
            latest[node] = before + kernel.latency_frames
        return max(latest[self.graph.patch.headphones], latest[self.graph.patch.shaker])

    def _lay_out_nodes(self) -> None:
        """Makes each node's kernel and output buffers, in running order.

        A buffer is used again once its last reader has run, so a long chain stays in the cache.
        """
        readers = Counter(source for node in self.nodes for source in node.upstream())
        readers.update(self.graph.ends)
        spare: list[Any] = []
        for node in self.nodes:
            self._outputs[node] = [
                spare.pop() if spare else self._memory.zeros(SLICE_BYTES, "float *")
                for _ in range(node.output_count)
            ]
            name = self.graph.names[node]
            seed = node_seed(self._context.seed, name)
            context = dataclasses.replace(self._context, name=name, seed=seed)
            self._kernels[node] = node.kernel_in(context)
            self._lay_out(node, self._kernels[node])
            for source in node.upstream():
                readers[source] -= 1
                if readers[source] == 0:
                    spare += self._outputs.get(source, [])

    def _buffer(self, channel: Channel) -> Any:
        if isinstance(channel.node, Mics):
            return lib.treadle_engine_mic(self._engine, channel.output)
        return self._outputs[node_of(channel)][channel.output]

    def _pointers(self, buffers: list[Any]) -> Any:
        pointers = self._memory.packed(len(buffers) * ffi.sizeof("float *"), "float **")
        pointers[0 : len(buffers)] = buffers
        return pointers

    def _lay_out(self, node: Node, kernel: Kernel) -> None:
        plugin = kernel.plugin
        if ffi.typeof(plugin).kind == "struct":
            plugin = ffi.addressof(self._memory.keep(plugin))
        if not 1 <= plugin.abi_version <= lib.TREADLE_ABI_VERSION:
            raise TreadleError(
                f"{type(node).__name__} was built for plugin ABI {plugin.abi_version}, and this "
                f"Treadle knows up to {lib.TREADLE_ABI_VERSION}: upgrade Treadle."
            )
        c_node, new = self.nodes[node], self._memory.new
        c_node.plugin = plugin
        block = c_node.block
        block.input_count, block.output_count = len(node.inputs), node.output_count
        block.inputs = self._pointers([self._buffer(channel) for channel in node.inputs])
        block.outputs = self._pointers(self._outputs[node])
        block.asset = kernel.asset
        if self._context.live and len(node) and len(self.traces) < MAX_TRACES:
            trace = self.traces[self.graph.names[node]] = np.full(TRACE_PEAKS, 0, np.float32)
            c_node.trace, c_node.traced_outputs = self._memory.array(trace, "float *"), len(node)
        starting_values = self._lay_out_parameters(node, plugin)
        self._lay_out_events(node, plugin)
        setup = {
            "rate_hz": self._context.rate_hz,
            "seed": node_seed(self._context.seed, self.graph.names[node]),
            "max_frames": SLICE_FRAMES,
            "input_count": block.input_count,
            "output_count": block.output_count,
            "simd": self._simd,
            "config": kernel.config,
            "asset": kernel.asset,
            "parameters": new("float[]", starting_values),
        }
        try:
            self._prepare_state(c_node, new("treadle_setup *", setup))
        except MemoryError:
            raise TreadleError(
                f"node {self.graph.names[node]!r} asks for {c_node.state_bytes:,} bytes of state, "
                f"and may have {MAX_STATE_BYTES // GB} GB or what memory is free. If it is "
                "your own C plugin, check what its `state_bytes` returns."
            ) from None

    def _prepare_state(self, c_node: Any, setup: Any) -> None:
        plugin = c_node.plugin
        c_node.state_bytes = plugin.state_bytes(setup) if plugin.state_bytes else 0
        if c_node.state_bytes > MAX_STATE_BYTES:  # the system might grant it, and then kill us
            raise MemoryError
        c_node.state = self._memory.packed(c_node.state_bytes, "void *", STATE_ALIGNMENT)
        if plugin.prepare:
            plugin.prepare(c_node.state, setup)
        if not plugin.reset:
            c_node.prepared_state = self._memory.zeros(c_node.state_bytes)
            ffi.memmove(c_node.prepared_state, c_node.state, c_node.state_bytes)

    def _enter_address(self, node: Node, name: str, index: int) -> None:
        entry = self._address_table[self.addresses[f"{self.graph.names[node]}.{name}"]]
        entry.node, entry.index = self.nodes[node], index
        entry.is_trigger = isinstance(node.controls[name], Trigger)

    def _lay_out_parameters(self, node: Node, plugin: Any) -> list[float]:
        """Lays out a node's parameters in the kernel's order, and returns their starting values."""
        names = kernel_order(node, plugin.parameter_names, Parameter)
        c_node, new = self.nodes[node], self._memory.new
        c_node.parameter_count = len(names)
        c_node.parameters = new("treadle_parameter_state[]", len(names))
        size_bytes = len(names) * ffi.sizeof("treadle_parameter")
        parameters = self._memory.packed(size_bytes, "treadle_parameter *")
        c_node.block.parameters = parameters
        for index, name in enumerate(names):
            declared, state = node.controls[name], c_node.parameters + index
            full_name = f"{self.graph.names[node]}.{name}"
            state.parameter = parameters + index
            state.values = parameters[index].values = self._memory.zeros(SLICE_BYTES, "float *")
            parameters[index].moving = 1  # so that the first block fills the values
            state.minimum, state.maximum = declared.minimum, declared.maximum
            state.smoothing_s = declared.smoothing_s
            if ids := self._choice_ids(declared):
                state.choice_ids = new("int32_t[]", ids)
            if isinstance(signal := node.values.get(name), Signal):
                state.signal, state.target = self._buffer(signal.channels[0]), declared.default
                self._followed[full_name] = state.values
            else:
                state.target = self._starts[full_name].number
                self.values.states[full_name] = state
            self._enter_address(node, name, index)
        return [c_node.parameters[index].target for index in range(len(names))]

    def _lay_out_events(self, node: Node, plugin: Any) -> None:
        c_node, new = self.nodes[node], self._memory.new
        event_bytes = lib.TREADLE_NODE_EVENTS * ffi.sizeof("treadle_event")
        triggers = kernel_order(node, plugin.trigger_names, Trigger)
        for index, name in enumerate(triggers):
            self._enter_address(node, name, index)
        feeding = [node_of(channel) for channel in node.inputs if node.takes_events]
        feeders = dict.fromkeys([*feeding, *node.event_inputs])
        sources = [self.nodes[feeder] for feeder in feeders if feeder.emits_events]
        c_node.event_sources, c_node.source_count = new("treadle_node *[]", sources), len(sources)
        if triggers or sources or isinstance(node, Keys):
            c_node.inbox = c_node.block.events = self._memory.zeros(event_bytes, "treadle_event *")
        if node.emits_events:
            c_node.block.emitted = self._memory.zeros(event_bytes, "treadle_event *")
            c_node.block.emitted_capacity = lib.TREADLE_NODE_EVENTS
