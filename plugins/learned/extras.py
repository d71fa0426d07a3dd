"""Imports the optional packages that learned models need."""

import importlib
from typing import Any

from treadle.engine.errors import TreadleError


def from_extra(module: str, extra: str = "learned") -> Any:
    """Imports and returns a module, or raises an error that names the extra to install."""
    try:
        return importlib.import_module(module)
    except ImportError:
        purpose = "training" if extra == "train" else "a learned model"
        raise TreadleError(
            f"{purpose} needs {module.partition('.')[0]}: pip install 'treadle[{extra}]'."
        ) from None


def require_training_extra() -> None:
    """Raises unless every package that training needs is installed.

    Call it before training starts, since many machines have PyTorch but not the ONNX packages.
    """
    for module in ("torch", "onnx", "onnxruntime"):
        from_extra(module, "train")
