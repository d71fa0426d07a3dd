"""Provides Transfer, the node that makes its input sound as if made on another material."""

import os

from treadle.engine.errors import TreadleError
from treadle.engine.graph.node import Context, Kernel, Node
from treadle.engine.graph.parameter import Choice, gain_parameter
from treadle.engine.graph.signal import Signal, Source, as_signal
from treadle.plugins.subprocess_bridge.helper import HelperFailedError
from treadle.plugins.subprocess_bridge.link import Link
from treadle.plugins.subprocess_bridge.linked_process import Wording, linked_kernel

MATERIALS = (
    *("carpet", "cloth", "concrete", "creaking_wood", "dirt", "glass", "grass", "gravel"),
    *("leaves", "lino", "marble", "metal", "metal_object", "mud", "paper", "plastic", "sand"),
    *("snow", "stone", "underbrush", "water", "wood", "wood_object"),
)
# From the node to the model's process and back. The model itself looks 48 ms ahead.
ROUND_TRIP_S = 0.082
TAIL_S = 1.0
WORDING = Wording("model process", "Close other busy programs")


class Transfer(Node):
    """Makes `source` sound like another material, and keeps its timing, dynamics and level.

    The latency is 130 ms. `model` is a file from `treadle material train transfer`. The model runs
    in a process of its own.
    """

    material = Choice("gravel", MATERIALS, "The material that the source is made to sound like.")
    gain_db = gain_parameter()

    def __init__(
        self,
        source: Source,
        *,
        material: str | None = None,
        model: str | os.PathLike[str] | None = None,
        name: str | None = None,
        **parameters: float | Signal,
    ) -> None:
        from treadle.plugins.transfer.model import load_model

        inputs = as_signal(source, "Transfer").channels
        self._model = load_model(model)
        if model is not None:
            self._set_choices(material=self._model.labels)
        super().__init__(inputs, channels=1, name=name, parameters=parameters)
        if material is not None:
            self.material = self._model.labels[self._model.index_of(material)]

    def tail_s(self) -> float:
        """Returns how long the new material may ring after the source ends."""
        return TAIL_S

    def kernel_in(self, context: Context) -> Kernel:
        """Starts the model's process, and returns the kernel that exchanges audio with it."""
        from treadle.plugins.transfer.bands import hop_frames
        from treadle.plugins.transfer.stream import stream_latency_frames
        from treadle.plugins.transfer.worker import run_model

        # Several hops at a time, since the first after each sleep finds the caches cold.
        block_frames = 2 << hop_frames(context.rate_hz).bit_length()
        min_latency_frames = 2 * context.period_frames + block_frames if context.live else 0
        link = Link(
            rate_hz=context.rate_hz,
            live=context.live,
            input_count=len(self.inputs),
            parameter_names=tuple(self.controls),
            output_count=1,
            block_frames=block_frames,
            latency_frames=max(round(ROUND_TRIP_S * context.rate_hz), min_latency_frames),
        )
        late = stream_latency_frames(context.rate_hz)
        try:
            return linked_kernel(
                context, link, run_model, self._model, wording=WORDING, own_latency_frames=late
            )
        except HelperFailedError as failure:
            raise TreadleError(
                f"the process of node {context.name!r} {failure} while loading "
                f"{self._model.source}. Free some memory, or copy or train the model again."
            ) from None
