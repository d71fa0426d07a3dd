"""The packages that learned models need, which not everyone installs."""

import importlib
from typing import Any

from treadle.engine.errors import TreadleError


def from_extra(module: str, extra: str = "learned") -> Any:
    """Imports a module, or says how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        purpose = "training" if extra == "train" else "a learned model"
        raise TreadleError(
            f"{purpose} needs {module.partition('.')[0]}: pip install 'treadle[{extra}]'."
        ) from None


def require_training_extra() -> None:
    """All of it and before the work, since many have PyTorch alone."""
    for module in ("torch", "onnx", "onnxruntime"):
        from_extra(module, "train")
