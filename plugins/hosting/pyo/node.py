"""Provides the Pyo node, which hosts a pyo graph."""

import copy
import importlib.util
from collections.abc import Callable, Mapping

from treadle.engine.errors import TreadleError, checked_integer, checked_number
from treadle.engine.graph.node import Context, Kernel
from treadle.engine.graph.parameter import Parameter
from treadle.engine.graph.signal import Signal, Source, as_signal
from treadle.engine.user_plugins.declaration import MAX_BOUND
from treadle.plugins.hosting.hosted_node import RESERVED_NAMES, HostedNode
from treadle.plugins.hosting.pyo.child import INSTALL_HINT, run_graph
from treadle.plugins.hosting.pyo.packing import packed
from treadle.plugins.subprocess_bridge.helper import HelperFailedError
from treadle.plugins.subprocess_bridge.link import Link
from treadle.plugins.subprocess_bridge.linked_process import Wording, linked_kernel

# pyo's block, and the period offline: what pyo does once a block then sounds the same everywhere.
BLOCK_FRAMES = 64
MIN_PERIOD_FRAMES = 16
MAX_CHANNELS = 64
WORDING = Wording("pyo process", "Use a longer period or a lighter graph")


class Pyo(HostedNode):
    """Runs a pyo graph in a child process, with a latency of two audio periods.

    `build` is called in that process with `source` as a pyo object, if there is one, and with each
    parameter as a pyo signal by keyword. It returns the pyo object to hear. `parameters` maps each
    name to its (default, minimum, maximum). A render goes on for `tail_s` after the input ends.
    """

    def __init__(
        self,
        build: Callable[..., object],
        source: Source | None = None,
        *,
        channels: int = 2,
        parameters: Mapping[str, tuple[float, float, float] | Parameter] | None = None,
        tail_s: float = 2.0,
        name: str | None = None,
        **values: float | Signal,
    ) -> None:
        for module in ("pyo", "cloudpickle"):
            if not importlib.util.find_spec(module):
                raise TreadleError(f"Pyo needs {module}: {INSTALL_HINT}")
        inputs = [] if source is None else as_signal(source, "Pyo").channels
        if not isinstance(parameters, Mapping | None):
            raise TreadleError('Pyo takes parameters such as {"cutoff_hz": (800, 50, 5000)}.')
        self._declare({key: declared(key, row) for key, row in (parameters or {}).items()}, tail_s)
        self._pickled_build, self._path = packed(build, bool(inputs), list(self.controls))
        channels = checked_integer("channels", channels, 1, MAX_CHANNELS)
        super().__init__(inputs, channels=channels, name=name, parameters=values)

    def kernel_in(self, context: Context) -> Kernel:
        """Starts the pyo process, and returns the kernel that exchanges audio with it."""
        period_frames = BLOCK_FRAMES
        if context.live:
            period_frames = max(context.period_frames, MIN_PERIOD_FRAMES)
        power_of_two_within_it = 1 << (period_frames.bit_length() - 1)
        link = Link(
            rate_hz=context.rate_hz,
            live=context.live,
            input_count=len(self.inputs),
            parameter_names=tuple(self.controls),
            output_count=self.output_count,
            block_frames=min(BLOCK_FRAMES, power_of_two_within_it),
            latency_frames=2 * period_frames,
        )
        try:
            return linked_kernel(
                context, link, run_graph, self._pickled_build, self._path, wording=WORDING
            )
        except HelperFailedError as failure:
            raise TreadleError(
                f"{self._path}: the pyo process of node {context.name!r} {failure} while building "
                "its graph. The function must only make pyo objects and return one."
            ) from None


def declared(name: str, row: tuple[float, float, float] | Parameter) -> Parameter:
    """Returns the Parameter for one entry of Pyo's `parameters`, after checking its name."""
    if not (isinstance(name, str) and name.isidentifier() and name.islower()):
        raise TreadleError(f"{name!r} cannot name a parameter: use a-z, digits and underscores.")
    if name in RESERVED_NAMES or name.startswith("_"):
        raise TreadleError(f"{name!r} cannot name a parameter, as nodes use it: choose another.")
    parameter = copy.copy(row) if isinstance(row, Parameter) else from_row(name, row)
    parameter.name = name
    return parameter


def from_row(name: str, row: tuple[float, float, float]) -> Parameter:
    """Returns a Parameter made from a checked (default, minimum, maximum)."""
    if not isinstance(row, tuple | list) or len(row) != 3:
        raise TreadleError(f"declare {name} as (default, minimum, maximum), not {row!r}.")
    low = checked_number(f"the minimum of {name}", row[1], -MAX_BOUND, MAX_BOUND)
    high = checked_number(f"the maximum of {name}", row[2], low, MAX_BOUND)
    return Parameter(checked_number(f"the default of {name}", row[0], low, high), low, high, "")
