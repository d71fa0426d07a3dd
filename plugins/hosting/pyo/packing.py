"""Pickles the user's graph-building function, to send it to the pyo child process."""

import functools
import inspect
import io
import marshal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from treadle.engine.errors import TreadleError


def packed(build: Callable[..., object], has_source: bool, names: list[str]) -> tuple[bytes, Path]:
    """Returns a function pickled with the globals that it uses, and the path of its file.

    It first checks that the function takes the source and the parameters `names`. A patch file
    cannot be imported by the child, and a script must not be run again, so their code goes by
    value.
    """
    import cloudpickle  # type: ignore[import-untyped, unused-ignore]

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        """Pickles as cloudpickle does, but keeps the file name of each code object."""

        def reducer_override(self, item: object) -> Any:
            if inspect.iscode(item):  # cloudpickle may drop its file name, which errors need
                return marshal.loads, (marshal.dumps(item),)
            return super().reducer_override(item)

    function = build.func if isinstance(build, functools.partial) else build
    if not inspect.isfunction(function):
        raise TreadleError(f"Pyo takes a function that builds a pyo graph; it got {build!r}.")
    try:
        inspect.signature(build).bind(*[None] * has_source, **dict.fromkeys(names))
    except TypeError as error:
        arguments = ", ".join(["source"] * has_source + names)
        raise TreadleError(
            f"Pyo calls its function as {function.__name__}({arguments}): {error}."
        ) from None
    module = sys.modules.get(function.__module__)
    by_value = module is not None and vars(module) is function.__globals__
    try:
        if by_value:
            cloudpickle.register_pickle_by_value(module)
        Pickler(pickled := io.BytesIO()).dump(build)
        return pickled.getvalue(), Path(function.__code__.co_filename)
    except Exception as error:
        raise TreadleError(
            f"{function.__name__} uses something that cannot go to pyo's process ({error}): "
            "make it inside the function."
        ) from None
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)
