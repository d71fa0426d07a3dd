"""Exports a PyTorch network as an ONNX graph, and checks that it gives the same numbers."""

import io
import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import onnx
import torch

from treadle.engine.errors import TreadleError
from treadle.plugins.learned.onnx_runner import Network

OPSET = 17
# Smaller tensors are biases and constants, which are worth their full precision.
MIN_FLOAT16_ELEMENTS = 1024


def export_graph(
    module: torch.nn.Module,
    inputs: Mapping[str, torch.Tensor],
    outputs: Sequence[str],
    *,
    free_axes: Mapping[str, Sequence[int]] | None = None,
    halves: bool = True,
    tolerance: float = 0.01,
) -> bytes:
    """Returns `module` as a serialised ONNX graph, checked against PyTorch on example inputs.

    `inputs` are the examples, in the order of the arguments of `forward`. `free_axes` lists the
    dynamic axes of each input, which may have any length.

    With `halves`, large weights are stored as float16 and cast to float32 for computation. Raises
    TreadleError if, on the examples, an output differs from that of PyTorch by more than
    `tolerance` times its peak.
    """
    module.eval()
    written = io.BytesIO()
    lengths = {
        name: {at: f"{name}_{at}" for at in axes} for name, axes in (free_axes or {}).items()
    }
    with torch.no_grad(), warnings.catch_warnings():
        # The tracing exporter is deprecated, but needs no compiler and takes a tenth of the time.
        warnings.simplefilter("ignore")
        torch.onnx.export(
            module,
            tuple(inputs.values()),
            written,  # type: ignore[arg-type]
            input_names=list(inputs),
            output_names=list(outputs),
            dynamic_axes=lengths,
            opset_version=OPSET,
            dynamo=False,
        )
        expected = module(*inputs.values())
    model = onnx.load_model_from_string(written.getvalue())
    if halves:
        _halve(model.graph)
    content: bytes = model.SerializeToString()
    results = Network(content)(**{name: value.numpy() for name, value in inputs.items()})
    expected = [expected] if isinstance(expected, torch.Tensor) else expected
    for name, ours, theirs in zip(outputs, results, expected, strict=True):
        error, peak = np.abs(ours - theirs.numpy()).max(), float(theirs.abs().max())
        if not error <= tolerance * peak:
            raise TreadleError(
                f"the exported network's {name} differs from PyTorch's by {error:.3g} in "
                f"{peak:.3g}. Train it further, or with another --seed."
            )
    return content


def _halve(graph: onnx.GraphProto) -> None:
    """Stores the graph's large weights as float16, with nodes that cast them back to float32."""
    for tensor in graph.initializer:
        values, name = onnx.numpy_helper.to_array(tensor), tensor.name
        if values.dtype == np.float32 and values.size >= MIN_FLOAT16_ELEMENTS:
            tensor.CopyFrom(onnx.numpy_helper.from_array(values.astype(np.float16), f"{name}.half"))
            widen = onnx.helper.make_node("Cast", [tensor.name], [name], to=onnx.TensorProto.FLOAT)
            graph.node.insert(0, widen)
