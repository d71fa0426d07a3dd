"""Runs an ONNX graph, within limits if it comes from a user's file. docs/files.md lists them."""

import functools
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from treadle.engine.errors import TreadleError
from treadle.engine.files.limits import MB
from treadle.plugins.learned.extras import from_extra

# Treadle's own have up to 7 MB and 400 operators, and run in 20 ms or less.
MAX_GRAPH_BYTES = 32 * MB
MAX_OPERATORS = 5000
MAX_FIRST_RUN_S = 10.0
# For the tensors of all users' graphs in this process.
MAX_MEMORY_BYTES = 512 * MB
LOOPS = ("Loop", "Scan", "SequenceMap")
FATAL_LOG_LEVEL = 4


def _messages(message: Any) -> Iterator[Any]:
    """Yields a protobuf message and every message inside it, at any depth."""
    yield message
    for description, value in message.ListFields():
        if description.message_type:
            for inner in [value] if hasattr(value, "ListFields") else value:
                yield from _messages(inner)


def _refuse_all_but_arithmetic(content: bytes) -> None:
    """Raises ValueError if a graph is too large, or could loop, read files or load code."""
    if len(content) > MAX_GRAPH_BYTES:
        raise ValueError(f"it has a graph of over {MAX_GRAPH_BYTES // MB} MB")
    onnx = from_extra("onnx")
    model, operators = onnx.load_model_from_string(content), 0
    if model.functions:
        raise ValueError("it defines functions")
    for part in _messages(model):
        if isinstance(part, onnx.TensorProto) and (part.external_data or part.data_location):
            raise ValueError("it asks for data from another file")
        if isinstance(part, onnx.SparseTensorProto):  # loading would fill it out, to any size
            raise ValueError("it has a sparse tensor")
        if isinstance(part, onnx.NodeProto):
            # Other domains can load libraries, and a loop need never end.
            if part.domain or part.op_type in LOOPS:
                raise ValueError(f"it uses the operator {part.op_type}")
            if (operators := operators + 1) > MAX_OPERATORS:
                raise ValueError(f"it has over {MAX_OPERATORS} operators")


@functools.cache
def _register_limited_memory(runtime: Any) -> None:
    """Registers one size-limited memory arena with ONNX Runtime, for all user-supplied graphs.

    The runtime can limit only an allocator that sessions share, and each session must opt in to it.
    """
    arena = runtime.OrtAllocatorType.ORT_ARENA_ALLOCATOR
    runtime.create_and_register_allocator(
        runtime.OrtMemoryInfo("Cpu", arena, 0, runtime.OrtMemType.DEFAULT),
        runtime.OrtArenaCfg({"max_mem": MAX_MEMORY_BYTES}),
    )


def _session(content: bytes, trusted: bool) -> Any:
    """Returns a single-threaded inference session, checked and limited unless it is trusted."""
    runtime = from_extra("onnxruntime")
    options = runtime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = FATAL_LOG_LEVEL
    options.add_session_config_entry("session.load_model_format", "ONNX")
    if not trusted:
        _refuse_all_but_arithmetic(content)
        _register_limited_memory(runtime)
        options.add_session_config_entry("session.use_env_allocators", "1")
    return runtime.InferenceSession(
        content,
        options,
        ["CPUExecutionProvider"],
        # Folding would run a part of the graph while loading it, outside both limits.
        disabled_optimizers=set() if trusted else {"ConstantFolding"},
        enable_fallback=False,  # it would print to standard output
    )


class Network:
    """Runs an ONNX graph on one thread. Call it with arrays by name; it releases the GIL.

    It catches Exception, since the errors of protobuf and of the runtime have no other common base.
    """

    def __init__(self, content: bytes, source: str = "the network", trusted: bool = False) -> None:
        self._source, self._is_known_fast = source, trusted
        try:
            self._session = _session(content, trusted)
        except TreadleError:
            raise
        except Exception as error:
            raise self.unusable(error) from None

    def __call__(self, **inputs: NDArray[Any]) -> list[NDArray[Any]]:
        try:
            results = (
                self._session.run(None, inputs)
                if self._is_known_fast
                else self._run_with_timeout(inputs)
            )
            if not all(isinstance(it, np.ndarray) and it.dtype == np.float32 for it in results):
                raise ValueError("it gives something other than arrays of floats")
        except Exception as error:
            raise self.unusable(error) from None
        return list(results)

    def _run_with_timeout(self, inputs: dict[str, NDArray[Any]]) -> Any:
        """Runs the graph, and raises TimeoutError if it takes over MAX_FIRST_RUN_S seconds.

        Graphs with loops are refused, so timing one run is enough. The runtime can stop only
        between two operators.
        """
        options = from_extra("onnxruntime").RunOptions()
        options.log_severity_level = FATAL_LOG_LEVEL
        timer = threading.Timer(MAX_FIRST_RUN_S, setattr, (options, "terminate", True))
        timer.start()
        try:
            results = self._session.run(None, inputs, options)
        finally:
            timer.cancel()
            if options.terminate:
                raise TimeoutError(f"it takes over {MAX_FIRST_RUN_S:g} s to run")
        self._is_known_fast = True
        return results

    def unusable(self, error: Exception | str) -> TreadleError:
        """Returns the error to raise when the graph fails or gives a wrong result."""
        cause = str(error).partition("\n")[0][:200].rstrip(".")
        if "Available memory of" in str(error):
            cause = f"it needs over {MAX_MEMORY_BYTES // MB} MB of memory"
        return TreadleError(f"{self._source} cannot be used: {cause}. Copy or train it again.")
